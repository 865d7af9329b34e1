import { setTimeout } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { type Handler, json } from '../../../test/support/server.js'

const TEXT = { 'content-type': 'text/plain' }

/** A server with a path for each kind of answer. Any other path gives `{ ok: true }`. */
export const site: Handler = ({ url }, response) => {
  const [, route, value] = url.replace(/\?.*/, '').split('/')
  const routes = {
    status: () => json(response, { reason: 'why' }, Number(value)),
    text: () => response.writeHead(200, TEXT).end('\uFEFFhé'),
    html: () => response.writeHead(200, { 'content-type': 'text/html' }).end('<title>Hi</title>'),
    broken: () => response.writeHead(200, { 'content-type': 'application/json' }).end('{"a":'),
    large: () => response.writeHead(200, { ...TEXT, 'content-length': 300_000 }).end('x'.repeat(300_000)),
    gzip: () => response.writeHead(200, { ...TEXT, 'content-encoding': 'gzip' }).end(gzipSync('unpacked')),
    cookies: () => json(response, {}, 200, { 'set-cookie': ['a=1', 'b=2'].slice(0, Number(value)) }),
    redirect: () => response.writeHead(Number(value), { location: '/landed' }).end(),
    loop: () => response.writeHead(302, { location: '/loop' }).end(),
    reset: () => response.destroy(),
    cut: () => response.writeHead(200, { 'content-length': 99 }).write('cut', () => response.destroy()),
    endless: () => response.writeHead(200).write('first'),
    slow: async () => {
      response.writeHead(200, TEXT)
      for (let piece = 0; piece < 24; piece++) {
        response.write('x')
        await setTimeout(50)
      }
      response.end()
    },
    silent: () => {},
  }
  if (route in routes) routes[route]()
  else json(response, { ok: true })
}
