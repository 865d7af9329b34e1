import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { promisify } from 'node:util'
import { expect, onTestFinished, test } from 'vitest'
import { closedUrl, serve, serveRaw } from '../support/server.js'

const GIB = 2 ** 30
// From Node 24, V8 collects spent socket buffers so late that node:http alone passes 150 MiB. A small young generation
// keeps that garbage out of the figure. A chunk that is held on to still shows.
const FLAGS = Number.parseInt(process.versions.node, 10) >= 24 ? ['--max-semi-space-size=1'] : []

/** Runs `code` against the build in a process of its own, and gives the JSON that it prints. */
async function run(code, ...values) {
  const script = `import fs from 'node:fs'
    import { createClient } from 'shallot-http'
    const [url, file] = process.argv.slice(1)
    const api = createClient()
    const print = (value) => fs.writeSync(1, JSON.stringify(value))
    ${code}`
  const options = { cwd: new URL('../..', import.meta.url), timeout: 170_000 }
  const { stdout } = await promisify(execFile)(
    process.execPath,
    [...FLAGS, '--input-type=module', '-e', script, ...values],
    options,
  )
  return JSON.parse(stdout)
}

async function silentTlsUrl() {
  const server = createServer((socket) => socket.on('error', () => {}).resume())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return `https://127.0.0.1:${server.address().port}`
}

test('leaves the dispatcher behind the global fetch alone', async () => {
  const { url } = await serve((_, response) => response.end())
  const code = `const slot = Symbol.for('undici.globalDispatcher.1')
    await api.get(url)
    print(globalThis[slot] instanceof (await import('undici/lib/dispatcher/agent.js')).default)`
  expect(await run(code, url)).toBe(false)
})

test.each([
  ['is refused', closedUrl],
  ['stalls in its body', async () => (await serve((_, response) => response.write('a'))).url],
  ['stalls in its handshake', silentTlsUrl],
])('the process exits after a last call that %s', async (_, makeUrl) => {
  // An unreferenced timer fires only if something else keeps the process alive.
  const code = `await api.get(url, { timeout: 500 }).catch((error) => print(error.name))
    setTimeout(() => process.exit(1), 3000).unref()`
  expect(await run(code, await makeUrl())).toMatch(/NetworkError|TimeoutError/)
})

test.each([
  ['download', 'let size = 0; for await (const chunk of (await api.stream(url)).stream) size += chunk.length'],
  ['stream upload', 'const size = (await api.put(url, fs.createReadStream(file))).json()'],
  [
    'form upload',
    `const form = new FormData(); form.set('a', await fs.openAsBlob(file)); const size = (await api.put(url, form)).json()`,
  ],
])('a 1 GiB %s stays under 150 MiB', { timeout: 180_000 }, async (name, code) => {
  const folder = mkdtempSync(join(tmpdir(), 'shallot-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const file = join(folder, 'sparse')
  writeFileSync(file, '')
  truncateSync(file, GIB)
  const { url } = await serveRaw(async (request, response) => {
    if (request.method === 'GET') return Readable.from(Array(1024).fill(Buffer.alloc(2 ** 20))).pipe(response)
    let size = 0
    request
      .on('data', (chunk) => {
        size += chunk.length
      })
      .on('end', () => response.end(String(size)))
  })
  // Sampled, since on Linux `maxRSS` starts from the parent's.
  const measured = `let peak = 0
    setInterval(() => { peak = Math.max(peak, process.memoryUsage.rss()) }, 10).unref()
    ${code}
    print({ size, mebibytes: peak / 2 ** 20 })`
  const { size, mebibytes } = await run(measured, url, file)
  console.info(`${name}: ${Math.round(mebibytes)} MiB`)
  expect(size).toBeGreaterThanOrEqual(GIB)
  expect(mebibytes).toBeGreaterThan(0)
  expect(mebibytes).toBeLessThan(150)
})
