// Five replicas, the faults that befall them, and HAProxy in front of them.
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { startChild, stopChild } from '../../child.mjs'
import { freePorts } from '../../end-to-end/nginx.mjs'

const ANSWER_MS = 10
const SLOW_MS = 300

/** Each answer names the replica's `index`. */
export async function startReplica(index) {
  let fault
  const server = createServer((_request, response) => {
    if (fault === 'hangs') return
    if (fault === 'answers 500') return response.writeHead(500).end()
    const answer = () => response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify({ index }))
    setTimeout(answer, fault === 'is slow' ? SLOW_MS : ANSWER_MS)
  })
  const listen = (port) => once(server.listen(port, '127.0.0.1'), 'listening')
  const close = () => server.close().closeAllConnections()
  await listen(0)
  const { port } = server.address()

  async function suffer(name, ms) {
    fault = name
    if (name === 'dies') close()
    await sleep(ms)
    fault = undefined
    if (name === 'dies') await listen(port)
  }
  return { port, origin: `http://127.0.0.1:${port}`, suffer, close }
}

export async function startHaproxy(replicas, { folder, attemptTimeout }) {
  const { http: port } = await freePorts(['http'])
  const file = join(folder, 'haproxy.cfg')
  writeFileSync(file, configuration(replicas, port, attemptTimeout))
  const child = startChild('haproxy', ['-db', '-f', file], {
    stdio: ['ignore', 'ignore', 'inherit'],
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
  })
  await once(child, 'spawn').catch((cause) => Promise.reject(new Error('This benchmark needs haproxy', { cause })))
  return { origin: `http://127.0.0.1:${port}`, close: () => stopChild(child) }
}

/** Checks run at HAProxy's own pace: every 2 s, down after three and up after two. */
function configuration(replicas, port, attemptTimeout) {
  return `
global
  maxconn 1000
  log stdout format raw daemon
listen replicas
  bind 127.0.0.1:${port}
  mode http
  balance random(2)
  option httpchk GET /health
  option redispatch 1
  retries 3
  retry-on all-retryable-errors
  timeout client 30s
  timeout connect ${attemptTimeout}
  timeout server ${attemptTimeout}
${replicas.map((replica, index) => `  server replica${index} 127.0.0.1:${replica.port} check`).join('\n')}
`
}
