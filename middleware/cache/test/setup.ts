import { createClient } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { vi } from 'vitest'
import { json, serve } from '../../../test/support/server.js'

/** A cached client whose server sends `headers`, and whose clock moves only by `pass`. */
export async function setUp(headers = {}, options = {}, status = 200) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.UTC(2030, 0, 1) })
  const server = await serve((seen, response, count) => {
    response.sendDate = false
    json(response, { count, user: seen.headers.authorization }, status, headers)
  })
  const layer = cache(options)
  const api = createClient({ baseUrl: `${server.url}/v1`, throwHttpErrors: false }).use(layer)
  const outcome = async (path = '/a', call = {}) => (await api.get(path, call)).meta.cache
  const outcomes = (paths) => Promise.all(paths.map((path) => outcome(path)))
  return { ...server, layer, api, outcome, outcomes }
}

export const pass = (ms) => vi.setSystemTime(Date.now() + ms)

export function mapStore() {
  const slots = new Map()
  return {
    slots,
    getEntry: async (key) => structuredClone(slots.get(key)?.entry),
    setEntry: async (key, entry, filing) => slots.set(key, { entry, ...filing }),
    dropEntries: async (labels) => {
      for (const [key, slot] of slots) if (slot.labels.some((label) => labels.includes(label))) slots.delete(key)
    },
    listLabels: async () => [...slots.values()].flatMap((slot) => slot.labels),
  }
}
