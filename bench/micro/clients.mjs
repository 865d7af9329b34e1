import { createClient, HttpHeaders, HttpResponse } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { dedupe } from 'shallot-http/dedupe'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'

/** The six main middleware, in the recommended order. */
export const factories = { auth: () => auth({ token: 'token' }), cache, dedupe, retry, retryAfter, circuitBreaker }
export const allSix = () => Object.values(factories).map((factory) => factory())

export const NO_STORE = { 'content-type': 'application/json', 'cache-control': 'no-store' }
export const FRESH = { 'content-type': 'application/json', 'cache-control': 'max-age=3600' }

export function clientWith(layers, transport = answering(NO_STORE)) {
  const client = createClient({ baseUrl: 'http://127.0.0.1', transport })
  for (const layer of layers) client.use(layer)
  return client
}

/** A transport that opens no socket. Its usual body is tiny, so that parsing does not hide what the layers cost. */
export function answering(fields, body = new TextEncoder().encode('{"id":7}')) {
  const headers = new HttpHeaders(fields)
  return async () => new HttpResponse({ status: 200, headers, body })
}

/** Gives a function that asks for a new URL each time. */
export function distinctGets(client) {
  let count = 0
  return () => client.get(`/distinct/${count++}`)
}

export function checkSent({ data, meta }) {
  if (data.id !== 7 || meta.attempts !== 1) throw new Error('Expected the usual body from one trip to the transport')
}

export function checkHit({ data, meta }) {
  if (data.id !== 7 || meta.cache !== 'hit') throw new Error(`Expected the usual body from a hit, got a ${meta.cache}`)
}
