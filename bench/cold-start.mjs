// `node bench/cold-start.mjs [CHECKOUT]`: the time to a first response with the six, from node_modules and from a
// bundle, beside ky and beside another checkout that has been built.
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { parseArgs, promisify } from 'node:util'
import { build } from 'esbuild'
import { findNode, installPeers } from './install.mjs'
import { median } from './statistics.mjs'
import { table } from './table.mjs'

const options = { processes: { type: 'string', default: '15' }, 'running-node': { type: 'boolean' } }
const { values, positionals } = parseArgs({ options, allowPositionals: true })
installPeers()
const node = findNode(values['running-node'])
const root = join(import.meta.dirname, '..')
const scratch = mkdtempSync(join(tmpdir(), 'shallot-cold-'))
const server = createServer((_, response) => response.setHeader('content-type', 'application/json').end('{"id":7}'))
await once(server.listen(0, '127.0.0.1'), 'listening')
const url = `http://127.0.0.1:${server.address().port}`

const KY = `const data = await (await import('ky')).default.get('${url}').json()`
const SIX_NAMES = ['shallot-http', 'shallot-http/standard']
const SIX_CALL = `const { data } = await createClient().use(standard({ auth: { token: 'token' } })).get('${url}')`

function six(cwd, modules = SIX_NAMES) {
  const imports = modules.map((name) => `import('${name}')`).join(', ')
  return {
    cwd,
    work: `const { createClient, standard } = Object.assign({}, ...await Promise.all([${imports}]))\n${SIX_CALL}`,
  }
}

async function bundledSix(resolveDir, name) {
  const contents = "export { createClient } from 'shallot-http'; export { standard } from 'shallot-http/standard'"
  const outfile = join(scratch, name)
  await build({ stdin: { contents, resolveDir }, bundle: true, platform: 'node', format: 'esm', outfile })
  return six(scratch, [pathToFileURL(outfile)])
}

async function timeOf({ cwd, work }) {
  const program = `const [start, cpu] = [performance.now(), process.cpuUsage()]
    ${work}
    const { user, system } = process.cpuUsage(cpu)
    console.log(JSON.stringify({ ms: performance.now() - start, cpuMs: (user + system) / 1000 }))
    process.exit(data.id === 7 ? 0 : 1)`
  const { stdout } = await promisify(execFile)(node.path, ['--input-type=module', '-e', program], {
    cwd,
    timeout: 60_000,
  })
  return JSON.parse(stdout)
}

try {
  const other = positionals[0] && resolve(positionals[0])
  const clients = Object.entries({
    ky: { cwd: import.meta.dirname, work: KY },
    Shallot: six(root),
    'Shallot, bundled': await bundledSix(root, 'ours.mjs'),
    ...(other && { other: six(other), 'other, bundled': await bundledSix(other, 'other.mjs') }),
  })
  const samples = clients.map(() => [])
  for (let turn = 0; turn < Number(values.processes); turn++) {
    for (const [at, [, client]] of clients.entries()) samples[at].push(await timeOf(client))
  }
  const rows = clients.map(([name], at) => {
    const [wall, cpu] = ['ms', 'cpuMs'].map((quantity) => samples[at].map((sample) => sample[quantity]))
    return [name, ...[Math.min(...wall), median(wall), median(cpu)].map((ms) => ms.toFixed(1))]
  })
  console.log(table([[node.name, 'best ms', 'median ms', 'median CPU ms'], ...rows]))
} finally {
  server.close()
  rmSync(scratch, { recursive: true })
}
