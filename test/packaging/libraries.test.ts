import { appendFile, cp, readFile, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { pack, root } from '../../scripts/packages.mjs'
import { json, serve } from '../support/server.js'
import { INSTALL_TIMEOUT_MS, projectWith, run, temporaryFolder } from './install.js'

vi.setConfig({ testTimeout: INSTALL_TIMEOUT_MS })

const MAIN_FILES = {
  undici: 'lib/dispatcher/client.js',
  opossum: 'index.js',
  'p-retry': 'index.js',
  'lru-cache': 'dist/esm/node/index.min.js',
  '@noble/hashes': 'sha2.js',
  'eventsource-parser': 'dist/index.js',
}

const PROGRAM = `
import { createClient } from 'shallot-http'
import { standard } from 'shallot-http/standard'
import 'shallot-http/streams'
const client = createClient().use(standard())
for (const path of ['/a', '/b']) console.log((await client.get(process.argv[2] + path)).status)`

/** Installs the root tarball. `output` runs a program that makes two calls, each on a connection of its own. */
async function installed() {
  const [{ tarball }] = await pack(await temporaryFolder(), [])
  const project = await projectWith([tarball])
  await writeFile(join(project, 'main.mjs'), PROGRAM)
  const { url } = await serve((_, response) => json(response.setHeader('connection', 'close'), {}))
  return { project, output: () => run(process.execPath, ['main.mjs', url], project) }
}

test('an SBOM lists each library, Node runs the installed copies, and opossum may be left out', async () => {
  const { project, output } = await installed()
  const opossum = join(project, 'node_modules/opossum')
  await run('npm', ['pkg', 'set', 'name=app', 'version=1.0.0'], project)
  const { components } = JSON.parse((await run('npm', ['sbom', '--sbom-format=cyclonedx'], project)).stdout)
  const names = Object.keys(MAIN_FILES)
  expect(components.map(({ name }) => name)).toEqual(expect.arrayContaining(names))

  for (const [name, file] of Object.entries(MAIN_FILES)) {
    await appendFile(join(project, 'node_modules', name, file), `\nconsole.log('${name}')`)
  }
  const { stdout, stderr } = await output()
  expect(stdout.trim().split('\n').sort()).toEqual(['200', '200', ...names].sort())
  expect(stderr).toBe('')

  await rm(opossum, { recursive: true })
  expect((await output()).stdout).toMatch(/200\n200\n$/)
})

test('an override of undici whose parser differs is run, with one warning', async () => {
  const { project, output } = await installed()
  const other = join(project, 'other-undici')
  await cp(join(root, 'node_modules/undici'), other, { recursive: true })
  const parser = join(other, 'lib/dispatcher/client-h1.js')
  await writeFile(parser, (await readFile(parser, 'utf8')).replaceAll('.ptr', '.pointer'))
  await run('npm', ['pack', '--ignore-scripts', '--pack-destination', project], other)
  const { version } = JSON.parse(await readFile(join(other, 'package.json'), 'utf8'))
  await run('npm', ['pkg', 'set', `overrides.undici=file:${join(project, `undici-${version}.tgz`)}`], project)
  for (const path of ['node_modules', 'package-lock.json']) await rm(join(project, path), { recursive: true })
  await run('npm', ['install', '--no-audit', '--no-fund'], project)

  const { stdout, stderr } = await output()

  expect(stdout).toBe('200\n200\n')
  expect(stderr.match(/the installed undici does not fit.*`ptr`/g)).toHaveLength(1)

  const edit = async (file, from) => {
    const text = await readFile(join(root, 'node_modules/undici/lib/dispatcher', file), 'utf8')
    await writeFile(join(project, 'node_modules/undici/lib/dispatcher', file), text.replace(from, '$1Old'))
  }
  await edit('client-h1.js', /(finish)(?= ?\()/g)
  expect((await output()).stderr).toMatch(/the installed undici does not fit.*`finish`/)
  await edit('client.js', /(get stats)/)
  await expect(output()).rejects.toThrow('the installed undici does not fit, as it is too old')
})
