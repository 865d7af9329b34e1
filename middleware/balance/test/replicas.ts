import { createClient, HttpResponse, NetworkError } from 'shallot-http'
import { vi } from 'vitest'
import { finish, seeded } from '../../hedge/test/simulation.js'

export { finish }
export const HOME = 'http://service.test'
export const [A, B, C, D, E] = ['a', 'b', 'c', 'd', 'e'].map((name) => `http://${name}.test`)
export const DOWN = { error: (request) => new NetworkError('refused', { request, sent: false }) }

/** A client on pretend replicas, for fake time. Each answers in 10 ms, unless `faults` has a reply under its origin. */
export function pretend(layers, options = {}) {
  vi.spyOn(Math, 'random').mockImplementation(seeded(7))
  const faults = {}
  const requests = []
  async function transport(ctx) {
    const { request } = ctx
    requests.push(request)
    const { delay = 10, error, ...init } = faults[request.origin] ?? {}
    await ctx.sleep(delay)
    if (error) throw error(request)
    return new HttpResponse({ body: { from: request.origin }, ...init })
  }
  const api = createClient({ baseUrl: HOME, transport, ...options })
  for (const layer of layers) api.use(layer)

  let paths = 0
  /** Starts `count` calls, `gap` ms apart. Gives how many failed, and how many requests went to each origin. */
  async function run(count, gap = 5) {
    requests.length = 0
    const calls = []
    for (let n = 0; n < count; n++) {
      calls.push(Promise.allSettled([api.get(`/${paths++}`)]))
      if (gap > 0) await vi.advanceTimersByTimeAsync(gap)
    }
    const failed = (await finish(Promise.all(calls))).flat().filter(({ reason }) => reason).length
    const to = (origin) => requests.filter((request) => request.origin === origin).length
    return { failed, to, sent: requests.length }
  }
  return { api, faults, requests, run }
}
