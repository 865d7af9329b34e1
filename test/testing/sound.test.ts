import { join } from 'node:path'
import { compose, HttpResponse, InvalidRequestError, identify, NetworkError } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { balance } from 'shallot-http/balance'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { cookies } from 'shallot-http/cookies'
import { debug } from 'shallot-http/debug'
import { dedupe } from 'shallot-http/dedupe'
import { hedge } from 'shallot-http/hedge'
import { limit } from 'shallot-http/limit'
import { logger } from 'shallot-http/logger'
import { offline } from 'shallot-http/offline'
import { fileStore } from 'shallot-http/offline/file'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'
import { sigv4 } from 'shallot-http/sigv4'
import { standard } from 'shallot-http/standard'
import { telemetry } from 'shallot-http/telemetry'
import { checkMiddleware } from 'shallot-http/testing'
import { transform } from 'shallot-http/transform'
import { CookieJar } from 'tough-cookie'
import { describe, expect, test, vi } from 'vitest'
import { middlewareNames } from '../../scripts/packages.mjs'
import { temporaryFolder } from '../packaging/install.js'

const FIRST_PARTY = {
  auth: () => auth({ token: 'old', refresh: () => 'new' }),
  balance: () => balance({ origins: ['http://127.0.0.1:1', 'http://127.0.0.1:2'] }),
  cache,
  'circuit-breaker': circuitBreaker,
  cookies: () => cookies(new CookieJar()),
  debug: () => debug({ write: () => {} }),
  dedupe,
  hedge,
  limit: () => limit({ concurrency: 1, rate: { calls: 100, per: 60_000 } }),
  logger: () => logger({ log: () => {} }),
  offline: async () => offline({ store: fileStore(join(await temporaryFolder(), 'queue')) }),
  retry,
  'retry-after': retryAfter,
  sigv4: () => sigv4({ service: 's3', region: 'auto', credentials: { accessKeyId: 'id', secretAccessKey: 'made-up' } }),
  standard: () => standard({ auth: { token: 'old', refresh: () => 'new' } }),
  telemetry,
  transform: () => transform({ keys: 'snake_case', dates: true }),
}

describe('first-party middleware', () => {
  test('is all listed here, but for the stores and the adapter, which are no layers', () => {
    expect([...Object.keys(FIRST_PARTY), 'axios', 'disk', 'redis'].sort()).toEqual(middlewareNames())
  })

  test.each(Object.keys(FIRST_PARTY))('%s passes, and is warned of nothing', async (name) => {
    const warn = vi.spyOn(console, 'warn')
    await expect(checkMiddleware(FIRST_PARTY[name])).resolves.toBeUndefined()
    expect(warn).not.toHaveBeenCalled()
  })

  test('the six pass as one onion', async () => {
    const six = () => compose([FIRST_PARTY.auth(), cache(), dedupe(), retry(), retryAfter(), circuitBreaker()])
    await expect(checkMiddleware(six)).resolves.toBeUndefined()
  })
})

const SOUND = {
  'sets a header and returns nothing': () => async (ctx, next) => {
    ctx.request.headers.set('authorization', crypto.randomUUID())
    await next()
  },
  'answers everything by itself': () => () => new HttpResponse({ body: { stub: true } }),
  'cleans up its timer and listeners': () => async (ctx, next) => {
    const listener = () => {}
    const timer = setTimeout(listener, 5000)
    const unsubscribe = ctx.onAbort(listener)
    ctx.signal.addEventListener('abort', listener)
    process.once('beforeExit', listener)
    try {
      return await next()
    } finally {
      clearTimeout(Number(timer))
      unsubscribe()
      ctx.signal.removeEventListener('abort', listener)
      process.off('beforeExit', listener)
    }
  },
  "hands its signal to the runtime's fetch": () => async (ctx, next) => {
    const token = await fetch('data:,token', { signal: ctx.signal })
    ctx.request.headers.set('x-token', await token.text())
    return next()
  },
  'has one timer that holds no process': () => {
    setTimeout(() => {}, 60_000).unref()
    return (_, next) => next()
  },
  'falls back on a network error': () => (_, next) =>
    next().catch((error) => {
      if (error instanceof NetworkError) return new HttpResponse({ body: [] })
      throw error
    }),
  're-sends on forks': () => async (ctx, next) => {
    const response = await next(ctx.fork())
    if (response.status < 500) return response
    await ctx.sleep(10)
    return next(ctx.fork())
  },
  'races two trips': () => (ctx, next) =>
    ctx.request.method === 'GET' ? Promise.race([next(ctx.fork()), next(ctx.fork())]) : next(),
  'mirrors a call in the background': () => (ctx, next) => {
    if (ctx.request.method === 'GET' && !ctx.request.streaming) next(ctx.fork({ detached: true })).catch(() => {})
    return next()
  },
  'replaces a response stream': () => async (_, next) => {
    const response = await next()
    if (response.stream) response.stream = response.stream.pipeThrough(new TransformStream())
  },
  'refuses a request stream': () => (ctx, next) => {
    if (!ctx.request.replayable) throw new InvalidRequestError('Cannot sign a stream')
    return next()
  },
  'buffers a request stream': () => async (ctx, next) => {
    if (!ctx.request.replayable) ctx.request.body = await new Response(ctx.request.body).text()
    return next()
  },
  'caches for each caller': () => {
    const kept = new Map()
    return async (ctx, next) => {
      const { method, href, streaming } = ctx.request
      if (method !== 'GET' || streaming) return next()
      const caller = await identify(ctx)
      const hit = kept.get(caller.key + href)
      if (hit) return hit.clone()
      const response = await next()
      const owner = caller.ownerOf(response)
      if (owner && response.ok) kept.set(owner.key + href, response.clone())
    }
  },
}

test.each(Object.keys(SOUND))('a layer that %s passes', async (name) => {
  await expect(checkMiddleware(SOUND[name])).resolves.toBeUndefined()
})

test("other code's timers are not the layer's, and the globals come back", async () => {
  const globals = () => [setTimeout, setInterval, clearTimeout, EventTarget.prototype.addEventListener, process.on]
  const before = globals()
  const others = []
  const noise = setInterval(() => others.push(setTimeout(() => {}, 60_000)), 1)
  const leaky = () => (_, next) => {
    others.push(setTimeout(() => {}, 60_000))
    return next()
  }
  const outcomes = await Promise.allSettled([checkMiddleware(dedupe), checkMiddleware(leaky), checkMiddleware(cache)])
  for (const timer of [noise, ...others]) clearTimeout(timer)
  expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled'])
  expect(globals()).toEqual(before)
})

test('`options` reach every call, and `skip` leaves a rule out', async () => {
  const tenant = () => async (ctx, next) => {
    ctx.request.headers.set('x-tenant', ctx.options.tenant.id)
    try {
      return await next()
    } catch (cause) {
      throw new Error('Wrapped on purpose', { cause })
    }
  }
  const options = { tenant: { id: 'a' } }
  await expect(checkMiddleware(tenant)).rejects.toThrow(/- answer: .*TypeError/)
  await expect(checkMiddleware(tenant, { options })).rejects.toThrow(/- errors:/)
  await expect(checkMiddleware(tenant, { options, skip: ['errors'] })).resolves.toBeUndefined()
})

test('a wrong use is told from a broken rule', async () => {
  await expect(checkMiddleware(retry())).rejects.toThrow(/takes a function that makes the middleware/)
  await expect(checkMiddleware(undefined)).rejects.toThrow(/takes a function that makes the middleware/)
  await expect(checkMiddleware(() => retry({ retries: -1 }))).rejects.toThrow(/`retries` must be/)
  await expect(checkMiddleware(retry, { skip: ['speed'] })).rejects.toThrow(/`skip` must be an array of these: answer/)
  vi.useFakeTimers()
  await expect(checkMiddleware(retry)).rejects.toThrow(/needs real timers/)
})
