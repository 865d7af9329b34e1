import { once } from 'node:events'
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo, Socket } from 'node:net'
import { onTestFinished } from 'vitest'
import { closedPort } from './ports.js'

export interface Seen {
  method: string
  url: string
  headers: IncomingHttpHeaders
  body: Buffer
}

/** `count` is 1 for the server's first request. The body has been read into `seen.body`. */
export type Handler = (seen: Seen, response: ServerResponse, count: number) => unknown

/** A loopback server that records its requests, and closes when the test ends. */
export async function serve(handler: Handler) {
  const requests: Seen[] = []
  const server = await serveRaw((request, response) => {
    const chunks: Buffer[] = []
    request.on('data', (chunk) => chunks.push(chunk))
    request.on('end', () => {
      const { method = '', url = '', headers } = request
      const seen = { method, url, headers, body: Buffer.concat(chunks) }
      handler(seen, response, requests.push(seen))
    })
  })
  return { ...server, requests }
}

/** The same without recording, for a handler that reads the request itself. */
export async function serveRaw(handler: (request: IncomingMessage, response: ServerResponse) => unknown) {
  const server = createServer(handler)
  const sockets = new Set<Socket>()
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))))
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening')
  onTestFinished(() => {
    server.close()
    server.closeAllConnections()
  })
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, server, sockets }
}

export function json(response: ServerResponse, body: unknown, status = 200, headers = {}) {
  response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body))
}

/** The URL of a loopback port that refuses connections. */
export async function closedUrl() {
  return `http://127.0.0.1:${await closedPort()}`
}

/** What a promise rejects with. Fails the test if it resolves. */
export function failureOf(promise: PromiseLike<unknown>) {
  return Promise.resolve(promise).then(
    () => Promise.reject(new Error('Expected a rejection')),
    (error) => error,
  )
}
