import { compose, createClient, HttpResponse } from 'shallot-http'
import { dedupe } from 'shallot-http/dedupe'
import { standard } from 'shallot-http/standard'
import { describe, expect, test, vi } from 'vitest'

const URL = 'https://api.test/'
const layerWith = (members) => Object.assign((_, next) => next(), members)
const answering = (bodyOf) =>
  vi.fn(async () => new HttpResponse({ body: bodyOf(), headers: { 'cache-control': 'max-age=60' } }))

describe('a property set on composed layers', () => {
  test('an identity keeps callers apart, although the layers have their own', async () => {
    let tenant = ''
    const transport = answering(() => ({ tenant }))
    const api = createClient({ transport }).use(Object.assign(standard(), { identity: () => tenant }))
    for (tenant of ['a', 'b', 'a']) expect((await api.get(URL)).data).toEqual({ tenant })
    expect(transport).toHaveBeenCalledTimes(2)
  })

  test('an identity reads as it did in the keys that releases stored', async () => {
    const named = (identity) => Object.defineProperty(layerWith({ identity: () => identity }), 'name', { value: 'n' })
    const onion = Object.assign(compose([layerWith({})]), { identity: () => 'b' })
    const api = createClient({ transport: async (ctx) => new HttpResponse({ body: [await ctx.identity()] }) })
    api.use(compose([named('a'), onion, named('c')]))
    expect((await api.get(URL)).data).toEqual(['0 n 1 a\n1 onion 1 b\n2 n 1 c\n'])
  })

  test("mapData runs after the layers' own, which an identity does not hide", async () => {
    const onion = Object.assign(compose([layerWith({ mapData: (data) => [...data, 'inner'] })]), {
      mapData: (data) => [...data, 'outer'],
      identity: () => undefined,
    })
    const api = createClient({ transport: answering(() => []) }).use(compose([onion]))
    expect((await api.get(URL)).data).toEqual(['inner', 'outer'])
  })

  test('perCallerOptions lets calls share a flight', async () => {
    const transport = answering(() => [])
    const api = createClient({ transport }).use(Object.assign(compose([dedupe()]), { perCallerOptions: ['tag'] }))
    await Promise.all(['a', 'b'].map((tag) => api.get(URL, { tag })))
    expect(transport).toHaveBeenCalledTimes(1)
  })
})
