// A stand-in for your API. Anybody may sign in under any name, and everything is kept in memory.

import { randomUUID } from 'node:crypto'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'

/** `intercept` sees each request first. It may delay it, or return a status to fail it with. */
export function createBackend({ intercept } = {}) {
  const byAuthorization = new Map()
  const byCookie = new Map()

  function signIn({ name }) {
    const user = { name, notes: [{ id: 0, text: `Welcome, ${name}` }] }
    const [token, session] = [randomUUID(), randomUUID()]
    byAuthorization.set(`Bearer ${token}`, user)
    byCookie.set(`session=${session}`, user)
    return { token, session }
  }

  async function answer(request, response) {
    const route = `${request.method} ${request.url}`
    const bearer = byAuthorization.get(request.headers.authorization)
    const member = byCookie.get(request.headers.cookie)
    const status = await intercept?.({ route, name: (bearer ?? member)?.name, headers: request.headers, response })
    if (status) return [status, { message: 'Out of order' }]

    if (route === 'GET /status') return [200, { status: 'up' }]
    if (route === 'POST /sessions') return [201, signIn(await json(request))]
    if (route === 'GET /profile' && bearer) return [200, { name: bearer.name }]
    if (route === 'GET /notes' && bearer) return [200, bearer.notes]
    if (route === 'GET /settings' && member) return [200, { signature: `by ${member.name}` }]
    if (route === 'POST /notes' && member) {
      const { text } = await json(request)
      const note = { id: member.notes.length, text }
      member.notes.push(note)
      return [201, note]
    }
    return [401, { message: 'Sign in first' }]
  }

  return createServer(async (request, response) => {
    const [status, body] = await answer(request, response).catch(({ message }) => [400, { message }])
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body))
  })
}
