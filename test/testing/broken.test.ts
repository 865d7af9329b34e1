import { EventEmitter } from 'node:events'
import { compose, HttpError, HttpResponse, NetworkError } from 'shallot-http'
import { retry } from 'shallot-http/retry'
import { checkMiddleware } from 'shallot-http/testing'
import { expect, test } from 'vitest'
import { failureOf } from '../support/server.js'

const before = (action) => () => (ctx, next) => {
  action(ctx)
  return next()
}
const after = (action) => () => async (ctx, next) => action(await next(), ctx)
const swallowAbort = (ctx, next) =>
  next().catch((error) => {
    if (!ctx.aborted) throw error
    return new HttpResponse()
  })

function cacheBy(keyOf) {
  const kept = new Map()
  return async (ctx, next) => {
    if (ctx.request.streaming) return next()
    const key = await keyOf(ctx)
    if (!kept.has(key)) kept.set(key, await next())
    return kept.get(key).clone()
  }
}

const bus = new EventEmitter().setMaxListeners(0)

// What the layer does, the only rules that it breaks, what the report says, and the layer.
const BROKEN = [
  ['forgets `await`', ['answer'], /ended with no response.*\n.*`await next\(\)`/, () => async (_, next) => void next()],
  [
    'forgets `await`, and answers by itself',
    ['answer'],
    /without waiting for its `next\(\)`/,
    () => (_, next) => {
      next()
      return new HttpResponse()
    },
  ],
  ['never ends', ['answer'], /timed out after 500 ms/, () => () => new Promise(() => {})],
  ['swallows an abort', ['abort'], /swallowed an abort.*\n.*ctx\.aborted/, () => swallowAbort],
  ['swallows an abort inside an onion', ['abort'], /swallowed an abort/, () => compose([retry(), swallowAbort])],
  [
    'swallows everything',
    ['abort', 'errors'],
    /swallowed an inner layer's error/,
    () => (_, next) => next().catch(() => new HttpResponse()),
  ],
  [
    'spins on an abort',
    ['abort'],
    /swallowed an abort/,
    () => async (ctx, next) => {
      for (;;) {
        try {
          return await next(ctx.fork())
        } catch (error) {
          if (error.name !== 'AbortError') throw error
        }
      }
    },
  ],
  [
    'keeps its slot after a failure',
    ['abort', 'errors'],
    /the call after a failed one failed too/,
    () => {
      let turn = Promise.resolve()
      return (_, next) => {
        const earlier = turn
        let release
        turn = new Promise((resolve) => {
          release = resolve
        })
        return earlier.then(() => next()).then(() => release())
      }
    },
  ],
  [
    'retries any error',
    ['errors'],
    /retried an inner layer's error/,
    () => (ctx, next) => next(ctx.fork()).catch(() => next(ctx.fork())),
  ],
  ['throws on a status', ['errors'], /threw an HttpError/, after((r) => (r.ok ? r : Promise.reject(new HttpError(r))))],
  [
    're-sends without a fork',
    ['repeat'],
    /second trip.*\n.*ctx\.fork\(\)/,
    () => (_, next) => next().catch((error) => (error instanceof NetworkError ? next() : Promise.reject(error))),
  ],
  [
    'cannot run twice in a call',
    ['repeat'],
    /already/,
    before((ctx) => {
      if (ctx.state.ran) throw new Error('Ran already')
      ctx.state.ran = true
    }),
  ],
  [
    "edits the caller's body",
    ['body'],
    /edited the object/,
    before(({ request: { body } }) => body && Object.assign(body, { stamp: 1 })),
  ],
  ['leaks a timeout', ['leaks'], /setTimeout\(…, 5000\).*\n.*finally/, before(() => setTimeout(() => {}, 5000))],
  ['leaks timers that hold no process', ['leaks'], /every run left/, before(() => setTimeout(() => {}, 5000).unref())],
  [
    'starts an interval when it is made',
    ['leaks'],
    /setInterval\(…, 60000\)/,
    () => {
      setInterval(() => {}, 60_000)
      return (_, next) => next()
    },
  ],
  [
    'clears its timer only on success',
    ['leaks'],
    /setTimeout/,
    () => async (_, next) => {
      const timer = setTimeout(() => {}, 5000)
      await next()
      clearTimeout(timer)
    },
  ],
  ['leaks an onAbort listener', ['leaks'], /ctx\.onAbort\(\)/, before((ctx) => ctx.onAbort(() => {}))],
  [
    'leaks a listener on ctx.signal',
    ['leaks'],
    /addEventListener\('abort'\)/,
    before((ctx) => ctx.signal.addEventListener('abort', () => {})),
  ],
  [
    "leaks a listener on the caller's signal",
    ['leaks'],
    /addEventListener\('abort'\)/,
    before((ctx) => ctx.options.signal?.addEventListener('abort', () => {}, { once: true })),
  ],
  ['leaks a listener on an emitter', ['leaks'], /on\('reload'\)/, before(() => bus.on('reload', () => {}))],
  [
    'consumes a response stream',
    ['streams'],
    /streams: .*\n.*pipeThrough/,
    after(async ({ stream }) => void (stream && (await new Response(stream).text()))),
  ],
  [
    'peeks at a response stream',
    ['streams'],
    /consumed the response stream/,
    after(async ({ stream }) => {
      const reader = stream?.getReader()
      await reader?.read()
      reader?.releaseLock()
    }),
  ],
  [
    'buffers a response stream',
    ['streams'],
    /held a streamed response back/,
    after(async ({ stream }) => stream && new HttpResponse({ body: await new Response(stream).text() })),
  ],
  ['calls text() on a stream', ['streams'], /This response is streamed/, after((response) => void response.text())],
  ['drops a clone of a stream', ['streams'], /nobody reads holds the connection/, after((r) => void r.clone())],
  [
    'consumes a request stream',
    ['streams'],
    /consumed the request's stream.*\n.*replayable/,
    () => async (ctx, next) => {
      if (!ctx.request.replayable) await new Response(ctx.request.body).text()
      return next()
    },
  ],
  ['caches by URL alone', ['identity'], /`authorization`.*\n.*identify/, () => cacheBy(({ request }) => request.href)],
  [
    'caches by URL and authorization',
    ['identity'],
    /`cookie` header/,
    () => cacheBy(({ request }) => request.href + request.headers.get('authorization')),
  ],
  [
    'caches by URL and headers',
    ['identity'],
    /a layer further in/,
    () => cacheBy(({ request }) => request.href + [...request.headers]),
  ],
  [
    'shares flights by URL alone',
    ['identity'],
    /one caller got the response/,
    () => {
      const flights = new Map()
      return ({ request: { href } }, next) => {
        if (!flights.has(href))
          flights.set(
            href,
            next().finally(() => flights.delete(href)),
          )
        return flights.get(href)
      }
    },
  ],
]

test.each(BROKEN)('a layer that %s breaks %j', async (_, rules, report, factory) => {
  const { message } = await failureOf(checkMiddleware(factory, { timeout: 500 }))
  expect(message).toMatch(report)
  expect([...new Set(Array.from(message.matchAll(/^- (\w+):/gm), ([, rule]) => rule))]).toEqual(rules)
})
