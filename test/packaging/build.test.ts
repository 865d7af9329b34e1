import { readdirSync, readFileSync } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { join, posix } from 'node:path'
import { build } from 'esbuild'
import { expect, test } from 'vitest'
import { manifestOf, packages } from '../../scripts/build/entries.mjs'
import { licences } from '../../scripts/build/licences.mjs'
import { pack, root } from '../../scripts/packages.mjs'
import { json, serve, serveRaw } from '../support/server.js'
import { run, temporaryFolder } from './install.js'

const COMMON_JS = '--no-experimental-require-module'
const printed = async (...args) => JSON.parse((await run(process.execPath, args)).stdout)

test('`require` and `import` give one copy where Node can require an ES module', async () => {
  const script =
    "import('shallot-http').then((esm) => console.log(esm.HttpError === require('shallot-http').HttpError))"
  expect(await printed('-e', script)).toBe(true)
  expect(await printed(COMMON_JS, '-e', script)).toBe(false)
})

test('every entry point has the same exports in both formats, and each class and function keeps its name', async () => {
  const names = Object.keys(manifestOf('.').exports).filter((subpath) => subpath !== './package.json')
  const script = `console.log(JSON.stringify(${JSON.stringify(names)}.flatMap((subpath) =>
    Object.entries(require('shallot-http' + subpath.slice(1))).sort(([a], [b]) => a.localeCompare(b))
      .map(([key, value]) => [key, typeof value === 'function' ? value.name : key]))))`
  const [esm, cjs] = await Promise.all([printed('-e', script), printed(COMMON_JS, '-e', script)])
  expect(cjs).toEqual(esm)
  expect(esm).toContainEqual(['HttpResponse', 'HttpResponse'])
  expect(esm.filter(([key, name]) => /^[A-Z]/.test(key) && key !== name)).toEqual([])
})

test.each([[[]], [[COMMON_JS]]])(
  'a built layer has the name that cache keys hold, with the flags %j',
  async (flags) => {
    const script = `console.log(JSON.stringify([
    require('shallot-http/auth').auth({ token: 'a' }).name,
    require('shallot-http/cookies').cookies(new (require('tough-cookie').CookieJar)()).name,
    require('shallot-http/retry-after').retryAfter().name,
  ]))`
    expect(await printed(...flags, '-e', script)).toEqual(['auth', 'cookies', 'retryAfter'])
  },
)

test.each([[[]], [[COMMON_JS]]])('a stack trace leads to the source, with the flags %j', async (flags) => {
  const script =
    "try { require('shallot-http').createClient({ timeout: 'a' }) } catch (e) { console.log(JSON.stringify(e.stack)) }"
  expect(await printed(...flags, '--enable-source-maps', '-e', script)).toContain(join(root, 'src/client/client.ts'))
})

test.each(['esm', 'cjs'] as const)("a user's %s bundle for Node sends a form with no banner", async (format) => {
  const server = await serve((_, response) => json(response, { id: 7 }))
  const contents = `import { createClient } from 'shallot-http'
    const body = new FormData()
    body.set('file', new Blob(['content']))
    createClient().post('${server.url}', body).then(({ data }) => console.log(JSON.stringify(data)))`
  const stdin = { contents, resolveDir: root }
  const { outputFiles, warnings } = await build({ stdin, bundle: true, platform: 'node', format, write: false })
  const file = join(await temporaryFolder(), format === 'esm' ? 'main.mjs' : 'main.cjs')
  await writeFile(file, outputFiles[0].text)
  expect(warnings).toEqual([])
  expect(await printed(file)).toEqual({ id: 7 })
  expect(String(server.requests[0].body)).toContain('\r\ncontent\r\n')
})

test('a bundle with standard and the six holds each of them once', async () => {
  const six = ['auth', 'cache', 'dedupe', 'retry', 'retry-after', 'circuit-breaker']
  async function bytesOf(entries) {
    const stdin = { contents: entries.map((entry) => `export * from '${entry}'`).join('\n'), resolveDir: root }
    const { outputFiles } = await build({ stdin, bundle: true, minify: true, format: 'esm', write: false })
    return outputFiles[0].contents.length
  }
  const entries = six.map((name) => `shallot-http/${name}`)
  const added = (await bytesOf([...entries, 'shallot-http/standard'])) - (await bytesOf(entries))
  expect(added).toBeLessThan(2500)
})

test.each([[[]], [[COMMON_JS]]])(
  'the parts of undici that load late open a tunnel, with the flags %j',
  async (flags) => {
    const proxy = await serveRaw((_, response) => response.end())
    proxy.server.on('connect', (_, socket) => socket.end('HTTP/1.1 403 Forbidden\r\n\r\n'))
    const script = `const { createClient, undiciTransport } = require('shallot-http')
    createClient({ transport: undiciTransport({ proxy: '${proxy.url}' }) })
      .get('https://localhost:1').catch((error) => console.log(JSON.stringify(error.message + error.cause?.message)))`
    expect(await printed(...flags, '-e', script)).toContain('403')
  },
)

test.each([
  ['.', 'undici', 'LICENSE'],
  ['.', '@noble/hashes', 'LICENSE'],
  ['.', 'eventsource-parser', 'LICENSE'],
  ['middleware/retry', 'p-retry', 'license'],
  ['middleware/retry', 'is-network-error', 'license'],
  ['middleware/sigv4', 'aws4fetch', 'LICENSE'],
  ['middleware/cache', 'lru-cache', 'LICENSE.md'],
  ['middleware/circuit-breaker', 'opossum', 'LICENSE'],
  ['middleware/circuit-breaker', 'events', 'LICENSE'],
])('%s ships the notice of %s in its %s', (folder, name, file) => {
  const notices = readFileSync(join(root, folder, 'dist/THIRD-PARTY-LICENSES.txt'), 'utf8')
  expect(notices).toContain(`# ${name} ${manifestOf(`node_modules/${name}`).version}\n`)
  expect(notices).toContain(readFileSync(join(root, 'node_modules', name, file), 'utf8').trim())
})

test("undici's fetch is not copied, and would bring its own notice if it were", () => {
  const folder = join(root, 'node_modules/undici/lib/web/fetch')
  expect(readFileSync(join(root, 'dist/copies/undici.js'), 'utf8')).not.toContain('function extractBody')
  const [[, notices]] = licences([join(folder, 'body.js')])
  expect(notices).toContain(readFileSync(join(folder, 'LICENSE'), 'utf8').trim())
})

test('the bundler renames no class, and no function that could be a layer', () => {
  const files = packages().flatMap(({ folder }) =>
    readdirSync(join(root, folder, 'dist'), { recursive: true, encoding: 'utf8' })
      .filter((name) => /\.c?js$/.test(name) && !name.startsWith('copies'))
      .map((name) => join(root, folder, 'dist', name)),
  )
  const code = files.map((file) => readFileSync(file, 'utf8')).join('\n')
  expect(code).toContain('function transform(ctx, next)')
  expect(code.match(/\bclass (_|\w+\$)\w+|\w+\$\d+ = class (\{|extends)|function \w+\$\d+\(\w+, next\)/g)).toBeNull()
})

test('no package has a script that npm treats as an install script', () => {
  const scripts = packages().flatMap(({ folder }) => Object.keys(manifestOf(folder).scripts))
  expect(scripts.filter((name) => /^((pre|post)?install|prepare)$/.test(name))).toEqual([])
})

test('each source map leads to files of its own tarball', async () => {
  const packed = await pack(await temporaryFolder())
  const missing = packed.flatMap(({ files }, at) =>
    files
      .filter((file) => file.endsWith('.map'))
      .flatMap((map) => {
        const { sources } = JSON.parse(readFileSync(join(root, packages()[at].folder, map), 'utf8'))
        return sources.map((source) => posix.join(posix.dirname(map), source))
      })
      .filter((source) => !files.includes(source)),
  )
  expect(packed[0].files).toContain('dist/node.js.map')
  expect(missing).toEqual([])
}, 120_000)

test("each shipped page's links lead to files of its own tarball", async () => {
  const folders = packages().map(({ folder }) => folder)
  const packed = await pack(await temporaryFolder())
  const broken = packed.flatMap(({ name, files }, at) => {
    const isShipped = (path) => files.some((file) => file === path || file.startsWith(`${path}/`))
    const targetsOf = (page) => {
      const links = readFileSync(join(root, folders[at], page), 'utf8').matchAll(/\]\((?!https?:)([^)#]+)/g)
      return Array.from(links, ([, link]) => posix.join(posix.dirname(page), decodeURI(link)))
    }
    return files
      .filter((file) => file.endsWith('.md'))
      .flatMap(targetsOf)
      .filter((path) => !isShipped(path))
      .map((path) => `${name}: ${path}`)
  })
  expect(broken).toEqual([])
}, 120_000)
