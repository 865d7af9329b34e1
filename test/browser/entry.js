// What the tests' pages can use, as globals.
import * as core from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { dedupe } from 'shallot-http/dedupe'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'
import { download, sse } from 'shallot-http/streams'

const { createClient } = core
Object.assign(globalThis, { core, createClient, auth, cache, circuitBreaker, dedupe, retry, retryAfter, download, sse })

/** A client with all six layers in the recommended order. `layers` holds each one's options. */
globalThis.withAllSix = (options, layers = {}) =>
  createClient(options)
    .use(auth(layers.auth ?? { refresh: () => false }))
    .use(cache(layers.cache))
    .use(dedupe())
    .use(retry({ baseDelay: 1, ...layers.retry }))
    .use(retryAfter())
    .use(circuitBreaker(layers.circuitBreaker))

/** What a call rejects with, as plain data that can leave the page. */
globalThis.failureOf = (call) =>
  call.then(
    () => Promise.reject(new Error('Expected a rejection')),
    ({ name, message, status, sent, option, attempts }) => ({ name, message, status, sent, option, attempts }),
  )
