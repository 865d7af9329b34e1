import { setTimeout as sleep } from 'node:timers/promises'
import { compose, createClient, HttpResponse } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { debug } from 'shallot-http/debug'
import { dedupe } from 'shallot-http/dedupe'
import { retry } from 'shallot-http/retry'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { closedUrl, failureOf, json, serve } from '../../../test/support/server.js'
import { canned, linesOf, named, recorder } from './watched.js'

const saying = (name) =>
  named(name, async (ctx, next) => {
    ctx.note('in')
    await next()
    ctx.note(() => 'out')
  })

describe('the whole call is shown', () => {
  test.each([
    ['first', (api, layer) => api.use(layer).use(saying('outer')).use(saying('inner'))],
    ['last', (api, layer) => api.use(saying('outer')).use(saying('inner')).use(layer)],
    ['inside compose()', (api, layer) => api.use(compose([saying('outer'), layer, saying('inner')]))],
    ['before extend()', (api, layer) => api.use(layer).use(saying('outer')).extend().use(saying('inner'))],
    ['twice', (api, layer) => api.use(layer).use(saying('outer')).use(layer).use(saying('inner'))],
  ])('once, with debug() %s', async (_, install) => {
    const { layer, texts } = recorder()
    await install(canned(), layer).get('/a')
    expect(texts.map(linesOf)).toEqual([
      [
        'GET http://api.test/a',
        'layers outer › inner',
        'outer in',
        'inner in',
        'trip 1 200',
        'inner out',
        'outer out',
        '200 · 1 trip',
      ],
    ])
  })

  test('behind a cache hit', async () => {
    const { layer, lines } = recorder()
    const api = canned().use(cache()).use(retry()).use(layer)
    await api.get('/a')
    await api.get('/a')
    expect(lines(1)).toContain('layers cache (not reached: retry)')
    expect(lines(1).at(-1)).toBe('200 · no trips · cache hit')
  })

  test('with its redirects, timings, waits and re-sends', async () => {
    const { url } = await serve((seen, response, count) => {
      if (seen.url === '/old') response.writeHead(302, { location: '/new?key=hunter2' }).end()
      else json(response, {}, count === 2 ? 503 : 200, { 'retry-after-ms': '30' })
    })
    const { layer, lines, texts } = recorder()
    await createClient({ baseUrl: url }).use(layer).use(retry()).get('/old')
    expect(lines().filter((line) => /^trip|^retry/.test(line))).toEqual([
      `trip 1 302 → 503 Service Unavailable · ended at ${url}/new?key=REDACTED`,
      expect.stringMatching(/^retry (waits \d+ ms · )?re-sending after a 503/),
      `trip 2 302 → 200 OK · ended at ${url}/new?key=REDACTED`,
    ])
    expect(texts[0]).toMatch(/\d+ ms \(connect \d+ ms, wait \d+ ms, download \d+ ms\)/)
  })

  test.each([
    [{ schema: z.string() }, /^SchemaError: .* · 1 trip$/],
    [{ timeout: -1 }, /^InvalidRequestError: .*`timeout`.* · no trips$/],
    [{ signal: AbortSignal.abort() }, /^AbortError · no trips$/],
    [{ transport: async () => new HttpResponse({ status: 404 }) }, /^NotFoundError: 404 · 1 trip$/],
  ])('with what the edge throws (%#)', async (options, ending) => {
    const { layer, lines } = recorder()
    await failureOf(canned().use(layer).get('/a', options))
    expect(lines().at(-1)).toMatch(ending)
  })

  test('with a trip that never left', async () => {
    const { layer, lines } = recorder()
    await failureOf(
      createClient()
        .use(layer)
        .get(await closedUrl()),
    )
    expect(lines()[1]).toMatch(/^trip 1 NetworkError: .*ECONNREFUSED.* · never sent$/)
  })

  test('for stream() and fetch(), at their headers', async () => {
    const { url } = await serve((_, response) => response.write('a'))
    const { layer, texts } = recorder()
    const api = createClient({ baseUrl: url }).use(layer)
    await (await api.stream('/')).stream.cancel()
    await (await api.fetch('/', { cache: 'no-store' })).body.cancel()
    const lines = [`GET ${url}/`, 'trip 1 200 OK', '200 OK · 1 trip · the body follows as a stream']
    expect(texts.map(linesOf)).toEqual([lines, lines])
  })
})

test('called by another layer, it shows the call from there inward', async () => {
  const { layer, lines } = recorder()
  await canned()
    .use((ctx, next) => layer(ctx, next))
    .use(saying('inner'))
    .get('/a')
  expect(lines()).toEqual(['GET http://api.test/a', 'note in', 'trip 1 200', 'note out', '200 · 1 trip'])
})

test('a note belongs to its layer on a fork, in a hop, and just after `next`', async () => {
  const { layer, lines } = recorder()
  const outer = named('outer', async (ctx, next) => {
    ctx.onEachHop(async (hop, send) => {
      await send()
      hop.note('hop')
    })
    const fork = ctx.fork()
    await fork.sleep(2)
    const answer = next(fork)
    fork.note('started')
    await null
    ctx.note('meanwhile')
    return answer
  })
  const inner = named('inner', async (ctx, next) => {
    await sleep(1)
    ctx.fork().note('late')
    return next()
  })
  await canned().use(outer).use(inner).use(layer).get('/a')
  expect(lines().slice(2, -1)).toEqual([
    'outer waits 2 ms',
    'outer started',
    'outer meanwhile',
    'inner late',
    'trip 1 200',
    'outer hop',
  ])
})

test('a wait shares the line of the note just before it, and of no other', async () => {
  const { layer, lines } = recorder()
  const slow = named('slow', async (ctx, next) => {
    ctx.note('pacing')
    await ctx.sleep(2)
    ctx.note('signed')
    await sleep(1)
    await ctx.sleep(3)
    return next()
  })
  await canned().use(slow).use(layer).get('/a')
  expect(lines().slice(2, 5)).toEqual(['slow waits 2 ms · pacing', 'slow signed', 'slow waits 3 ms'])
})

test('concurrent calls are written apart, each in one piece', async () => {
  const { layer, texts } = recorder()
  const api = canned()
    .use(layer)
    .use(async (ctx, next) => {
      for (const _ of [1, 2]) await sleep(1).then(() => ctx.note(ctx.request.href))
      return next()
    })
  await Promise.all([0, 1, 2, 3].map((call) => api.get(`/${call}`)))
  expect(texts.map((text) => text.match(/(?<=test\/)\d/g).join('')).sort()).toEqual(['000', '111', '222', '333'])
})

test('work that outlives the call gets a block of its own', async () => {
  const { layer, texts, lines } = recorder()
  const transport = () => sleep(10).then(() => new HttpResponse({ status: 201 }))
  const refresher = named('refresher', (ctx, next) => {
    const fork = ctx.fork({ detached: true })
    next(fork).then(() => fork.note('stored'))
    return new HttpResponse()
  })
  await canned({ transport }).use(refresher).use(layer).get('/a')
  await vi.waitFor(() => expect(texts).toHaveLength(2), 10_000)
  expect(lines(0)).toContain('trip 1 still under way')
  expect(lines(1)).toEqual(['GET http://api.test/a · after the call ended', 'trip 1 201', 'refresher stored'])
})

test('a call with endless notes keeps 500 lines, and says how many it left out', async () => {
  const { layer, lines } = recorder()
  const chatty = (ctx) => {
    for (let count = 0; count < 600; count++) ctx.note('again')
    return new HttpResponse()
  }
  await canned().use(layer).use(chatty).get('/a')
  expect(lines().at(-2)).toBe('… 100 more lines are left out')
})

describe('behaviour stays the same', () => {
  test('a watched context has the same members as any other', async () => {
    const members = []
    const look = (ctx, next) => {
      members.push([ctx, ctx.fork()].map((each) => Object.keys(each)))
      return next()
    }
    await canned().use(look).get('/a')
    await canned().use(recorder().layer).use(look).get('/a')
    expect(members[1]).toEqual(members[0])
  })

  test('callers share only with their own identity, and an undeclared edit is blamed on its layer', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const server = await serve(({ headers }, response) => json(response, headers.authorization ?? ''))
    const base = createClient({ baseUrl: server.url }).use(recorder().layer).use(cache()).use(dedupe())
    const api = base.extend().use(auth({ token: 'a' }))
    const as = async (token) => (await api.get('/', { auth: { token } })).data
    expect(await Promise.all(['a', 'b', 'a'].map(as))).toEqual(['Bearer a', 'Bearer b', 'Bearer a'])
    await as('b')
    expect(server.requests).toHaveLength(2)
    expect(warn).not.toHaveBeenCalled()

    const tenant = named('tenant', (ctx, next) => {
      ctx.request.headers.set('x-tenant', '1')
      return next()
    })
    await base.extend().use(tenant).get('/other')
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('the middleware tenant changed'))
  })

  test("close() waits for a derived client's trips", async () => {
    const transport = () => sleep(20).then(() => new HttpResponse())
    const { layer, texts } = recorder()
    const api = canned({ transport }).extend().use(layer)
    api.get('/a')
    await api.close()
    expect(texts).toHaveLength(1)
  })

  test('a broken `write` or note fails nothing, and `write` is reported once', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const fail = () => {
      throw new RangeError('hunter2')
    }
    const { layer, lines } = recorder()
    const noisy = named('noisy', (ctx, next) => {
      for (const note of [fail, async () => fail()]) ctx.note(note)
      return next()
    })
    const api = canned()
      .use(debug({ write: fail }))
      .use(layer)
      .use(noisy)
    for (const _ of [1, 2]) expect((await api.get('/a')).status).toBe(200)
    expect(lines().slice(2, 4)).toEqual(['noisy (a note that threw RangeError)', 'noisy (a note that is not a string)'])
    expect(warn).toHaveBeenCalledTimes(1)
  })
})

describe('what is printed is safe', () => {
  test('no header, body or query value shows, even if the server or an error repeats it', async () => {
    const { url } = await serve(({ headers }, response) => {
      response.writeHead(400, `Bad ${headers.authorization}`, { 'content-type': 'application/json' })
      response.end(JSON.stringify({ message: `${headers.authorization} hunter2-body` }))
    })
    const { layer, texts } = recorder()
    const api = createClient({ baseUrl: url, headers: { authorization: 'Bearer hunter2-token' } })
      .use(layer)
      .use((ctx, next) => {
        ctx.note(`asking ${ctx.request.href}`)
        return next()
      })
    const call = (options) => failureOf(api.post('/?key=hunter2-key', { a: 'hunter2-body' }, options))
    await call({})
    await call({ transport: () => Promise.reject(new Error('hunter2-foreign')) })
    await call({ signal: AbortSignal.abort('hunter2-reason') })
    await call({ timeout: 'hunter2' })
    expect(texts).toHaveLength(4)
    expect(texts.join()).not.toContain('hunter2')
  })

  test('control characters in a note, a name or a path are escaped', async () => {
    const { layer, texts } = recorder()
    const evil = 'a\n\x1b[2J\u202e'
    const api = canned()
      .use(layer)
      .use(named(evil, (ctx) => ctx.note(evil)))
    await failureOf(api.get('/a'))
    await failureOf(api.get(evil, { timeout: 0 }))
    expect(texts.map((text) => text.split('\n').length)).toEqual([4, 3])
    for (const text of texts) expect(text).toContain('a\\u000a\\u001b[2J\\u202e')
  })
})

test('bad options are refused by name', () => {
  expect(() => debug({ write: 'stdout' })).toThrow('`write` must be a function')
  expect(() => debug({ log() {} })).toThrow('no option `log`')
})
