import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'

/** Serves `routes`, such as `{ 'GET /path': ({ response, body }) => ... }`, on a free loopback port. */
export async function startApi(routes) {
  const server = createServer(async (request, response) => {
    const route = routes[`${request.method} ${request.url}`] ?? reply(404, { message: 'no such route' })
    route({ request, response, body: await text(request) })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close() }
}

/** A route that answers with JSON. */
export function reply(status, data, headers) {
  return ({ response }) =>
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(data))
}

/** A route that drops the connection without answering. */
export function hangUp({ response }) {
  response.destroy()
}

/** A route that acts as each of `routes` in turn, and then stays with the last. */
export function inTurn(...routes) {
  return (exchange) => (routes.length > 1 ? routes.shift() : routes[0])(exchange)
}
