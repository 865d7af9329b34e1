// A child process that stands in for nginx.
import { randomUUID } from 'node:crypto'
import { createServer } from 'node:http'
import { KEEP_ALIVE_SECONDS, routes } from './routes.mjs'

const server = createServer((request, response) => {
  const route = routes[request.url.split('/')[1]]
  if (!route) return response.writeHead(404).end()
  const variables = { $uri: request.url, $content_length: request.headers['content-length'], $request_id: randomUUID() }
  const body = route.bytes ?? route.template.replace(/\$\w+/g, (name) => variables[name])
  const headers = { 'content-type': 'application/json', 'content-length': body.length, ...route.headers }
  response.writeHead(200, headers).end(body)
})
server.keepAliveTimeout = KEEP_ALIVE_SECONDS * 1000
server.listen(0, '127.0.0.1', () => process.send({ origin: `http://127.0.0.1:${server.address().port}` }))
process.on('disconnect', () => process.exit())
