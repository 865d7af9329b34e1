import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createSecureServer } from 'node:http2'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import { describeWith } from '../support/programs.js'
import { here, run } from './installation.js'

const CERTIFICATE =
  'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=test -addext subjectAltName=IP:127.0.0.1'

/** Runs programs/http2.mjs on `node`, against a TLS server that speaks only HTTP/2. */
export function http2Tests(node: string, project: { folder: string }) {
  describeWith('openssl', 'HTTP/2 through an undici 8 dispatcher', (openssl) => {
    async function outcome(scenario: string, handler) {
      const cwd = project.folder
      await run(openssl, CERTIFICATE.split(' '), { cwd })
      const [key, cert] = ['key', 'cert'].map((name) => readFileSync(join(cwd, name), 'utf8'))
      let sessions = 0
      const server = createSecureServer({ key, cert }, (request, response) => {
        response.setHeader('content-type', 'text/plain')
        if (request.url === '/first') response.end()
        else handler(request, response)
      }).on('session', () => sessions++)
      await once(server.listen(0, '127.0.0.1'), 'listening')
      onTestFinished(() => void server.close())
      const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`
      const undici = pathToFileURL(join(here, 'node_modules/undici/index.js')).href
      const { stdout } = await run(node, ['http2.mjs', scenario, url, undici, cert], { cwd, timeout: 25_000 })
      return { result: JSON.parse(stdout), sessions }
    }

    test('ten calls are in flight at once on one connection', async () => {
      const held = []
      const seen = await outcome('multiplex', ({ url }, response) => {
        if (held.push(() => response.end(url)) === 10) for (const answer of held.reverse()) answer()
      })
      expect(seen).toEqual({ result: Array.from({ length: 10 }, (_, n) => `/held/${n}`), sessions: 1 })
    })

    test('a stream gives its first piece before the server has written the last', async () => {
      let open
      const { result } = await outcome('stream', ({ url }, response) => {
        if (url === '/stream') {
          open = response
          return response.write('first')
        }
        open.end('last')
        response.end()
      })
      expect(result).toEqual(['first', 'last'])
    })

    test('an abort resets its own stream and keeps the connection', async () => {
      let arrive
      const hanging = new Promise<{ reset: Promise<unknown> }>((resolve) => (arrive = resolve))
      const seen = await outcome('abort', async ({ url, stream }, response) => {
        if (url === '/hang') return arrive({ reset: new Promise((closed) => stream.on('close', closed)) })
        const { reset } = await hanging
        if (url === '/once-reset') await reset
        response.end('still open')
      })
      expect(seen).toEqual({ result: ['enough', 'still open'], sessions: 1 })
    })
  })
}
