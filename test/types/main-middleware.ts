import { compose, createClient, HttpResponse } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { type CircuitOpenError, circuitBreaker } from 'shallot-http/circuit-breaker'
import { dedupe } from 'shallot-http/dedupe'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'
import { expectTypeOf } from 'vitest'

const token = 'secret'
const six = createClient()
  .use(auth({ token }))
  .use(cache())
  .use(dedupe())
  .use(retry())
  .use(retryAfter())
  .use(circuitBreaker())
const composed = createClient().use(
  compose([circuitBreaker(), retryAfter(), retry(), dedupe(), cache(), auth({ token })]),
)

six.get('/', { auth: false, cache: false, dedupe: false, retry: false, retryAfter: false, circuitBreaker: false })
composed.get('/', { auth: false, cache: false, dedupe: false, retry: false, retryAfter: false, circuitBreaker: false })
six.post('/', {}, { auth: false, retryAfter: { retries: 1, maxWait: 1000 } })
six.get('/', { auth: { token } })
six.get('/', { auth: { token: null } })
six.stream('/', { auth: false, circuitBreaker: false })
six.extend({ dedupe: false, retryAfter: false }).get('/', { dedupe: true, retryAfter: true })
six.get('/', {
  circuitBreaker: {
    isFailure: ({ response }) => response?.status === 429,
    fallback({ error }) {
      expectTypeOf(error).toEqualTypeOf<CircuitOpenError>()
      expectTypeOf(error.retryAfterMs).toBeNumber()
      return new HttpResponse({ body: { items: [] } })
    },
  },
})

// Each option comes with its own middleware, and with no other.
const withAuth = createClient().use(auth({ token }))
const withDedupe = createClient().use(dedupe())
const withRetryAfter = createClient().use(retryAfter())
const withBreaker = createClient().use(circuitBreaker())
withAuth.get('/', { auth: false })
withDedupe.get('/', { dedupe: false })
withRetryAfter.get('/', { retryAfter: false })
withBreaker.get('/', { circuitBreaker: false })
// @ts-expect-error: auth() is not installed
withDedupe.get('/', { auth: false })
// @ts-expect-error: dedupe() is not installed
withAuth.get('/', { dedupe: false })
// @ts-expect-error: retryAfter() is not installed
withBreaker.get('/', { retryAfter: false })
// @ts-expect-error: circuitBreaker() is not installed
withRetryAfter.get('/', { circuitBreaker: false })
// @ts-expect-error: retryAfter() is not retry()
withRetryAfter.get('/', { retry: false })

// @ts-expect-error: a token goes in an object
six.get('/', { auth: token })
// @ts-expect-error: no token is `null`, so that one that failed to load is noticed
six.get('/', { auth: { token: undefined } })
// @ts-expect-error: a refresh is shared by calls, so it belongs to the factory
six.get('/', { auth: { token, refresh: () => token } })
// @ts-expect-error: only a switch
six.get('/', { dedupe: { ignoreHeaders: ['x-span'] } })
// @ts-expect-error: not a duration
six.get('/', { retryAfter: 1000 })
// @ts-expect-error: milliseconds are a number
six.get('/', { retryAfter: { maxWait: '1s' } })
// @ts-expect-error: pauses are shared by calls, so their key belongs to the factory
six.get('/', { retryAfter: { key: () => 'all' } })
// @ts-expect-error: the circuit is shared by calls, so its cooldown belongs to the factory
six.get('/', { circuitBreaker: { cooldown: 1000 } })
// @ts-expect-error: a fallback gives a response, not data
six.get('/', { circuitBreaker: { fallback: () => ({ items: [] }) } })
// @ts-expect-error: an onion checks values as its layers do
composed.get('/', { dedupe: 'no' })

// @ts-expect-error: the factory must be called
createClient().use(auth)
// @ts-expect-error: the factory must be called
createClient().use(dedupe)
// @ts-expect-error: the factory must be called
createClient().use(retryAfter)
// @ts-expect-error: the factory must be called
createClient().use(circuitBreaker)
