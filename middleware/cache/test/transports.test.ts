import { createClient, fetchTransport, undiciTransport } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { Agent } from 'undici'
import { expect, test, vi } from 'vitest'
import { json, serve } from '../../../test/support/server.js'
import { mapStore } from './setup.js'

/** Two runs of a program, each with options made anew. */
async function runTwice(options, store = mapStore()) {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  const { url } = await serve((_, response) => json(response, 1))
  const run = async () => (await createClient(options()).use(cache({ store })).get(url)).meta.cache
  return { outcomes: [await run(), await run()], warnings: warn.mock.calls.flat() }
}

test.each([
  ['a dispatcher', 'transport', (name) => ({ transport: name(undiciTransport({ dispatcher: new Agent() })) })],
  ['destinations', 'transport', (name) => ({ transport: name(undiciTransport({ destinations: ['127.0.0.1'] })) })],
  [
    'its own fetch',
    'transport',
    (name) => ({ transport: name(fetchTransport({ fetch: (...args) => fetch(...args) })) }),
  ],
  ['fetchOptions', 'dispatcher', (name) => ({ fetchOptions: { dispatcher: name(new Agent()) } })],
])('a store behind %s gets one warning, whose fix works', async (_, culprit, options) => {
  expect(await runTwice(() => options((way) => way))).toEqual({
    outcomes: ['miss', 'miss'],
    warnings: [expect.stringContaining(`Object.assign(${culprit}, { identity:`)],
  })
  vi.restoreAllMocks()
  const named = () => options((way) => Object.assign(way, { identity: 'mine' }))
  expect(await runTwice(named)).toEqual({ outcomes: ['miss', 'hit'], warnings: [] })
})

test('the usual transport gets no warning', async () => {
  expect(await runTwice(() => ({}))).toEqual({ outcomes: ['miss', 'hit'], warnings: [] })
})
