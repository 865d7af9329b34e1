// A stand-in for your API. It keeps everything in memory, and lets anybody sign in.

import { randomUUID } from 'node:crypto'
import { json } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'

const TOKEN_LIFE_MS = 60_000
const UNAUTHORIZED = { status: 401, body: { message: 'Sign in first' } }

export function createApi() {
  const sessionsByCookie = new Map()
  const tokens = new Map()
  const contacts = [
    { id: 1, name: 'Ada Lovelace', email: 'ada@example.com' },
    { id: 2, name: 'Alan Turing', email: 'alan@example.com' },
    { id: 3, name: 'Grace Hopper', email: 'grace@example.com' },
  ]

  /** A short-lived token, and a cookie that is good for one refresh. */
  function grant(session) {
    const [token, cookie] = [randomUUID(), randomUUID()]
    tokens.set(token, { session, expires: Date.now() + TOKEN_LIFE_MS })
    sessionsByCookie.set(cookie, session)
    return { body: { token }, headers: { 'set-cookie': `refresh=${cookie}; HttpOnly; SameSite=Strict; Path=/api` } }
  }

  function spendCookie(request) {
    const cookie = request.headers.cookie?.match(/\brefresh=([\w-]+)/)?.[1]
    const session = sessionsByCookie.get(cookie)
    sessionsByCookie.delete(cookie)
    return session
  }

  const open = {
    'POST /sign-in': async (request) => grant({ name: String((await json(request)).name) }),
    'POST /refresh'(request) {
      const session = spendCookie(request)
      return session ? grant(session) : UNAUTHORIZED
    },
    'POST /sign-out'(request) {
      const session = spendCookie(request)
      for (const [token, held] of tokens) if (held.session === session) tokens.delete(token)
      return { status: 204 }
    },
  }

  const guarded = {
    'GET /me': (_request, { session }) => ({ body: session }),
    async 'GET /contacts'(_request, { query }) {
      const text = query.get('q')?.toLowerCase() ?? ''
      if (text === 'crash') return { status: 500, body: { message: 'As you wish' } }
      // Slow enough for the next key to overtake it.
      await sleep(200)
      return { body: contacts.filter(({ name }) => name.toLowerCase().includes(text)) }
    },
    async 'POST /contacts'(request) {
      const { name, email } = await json(request)
      const issues = []
      if (!name?.trim()) issues.push({ path: ['name'], message: 'Enter a name.' })
      if (!/^\S+@\S+$/.test(email)) issues.push({ path: ['email'], message: 'Enter an email address.' })
      if (issues.length > 0) return { status: 422, body: { issues } }
      contacts.push({ id: contacts.length + 1, name, email })
      return { status: 201, body: contacts.at(-1) }
    },
    async 'POST /files'(request) {
      let size = 0
      for await (const chunk of request) {
        size += chunk.length
        // Loopback is too fast to show any progress.
        await sleep(5)
      }
      return { status: 201, body: { size } }
    },
  }

  async function answer(request) {
    const { pathname, searchParams: query } = new URL(request.url, 'http://localhost')
    const route = `${request.method} ${pathname}`
    if (open[route]) return open[route](request)
    const held = tokens.get(request.headers.authorization?.replace('Bearer ', ''))
    if (!held || held.expires < Date.now()) return UNAUTHORIZED
    return guarded[route]?.(request, { session: held.session, query }) ?? { status: 404 }
  }

  return async (request, response) => {
    const refuse = ({ message }) => ({ status: 400, body: { message } })
    const { status = 200, headers, body } = await answer(request).catch(refuse)
    response.writeHead(status, { 'content-type': 'application/json', 'cache-control': 'no-store', ...headers })
    response.end(JSON.stringify(body))
  }
}
