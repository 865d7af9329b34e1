// Apart from the other transport tests: importing `undici` adds methods to every dispatcher, which would hide a lack.
import { createClient, undiciTransport } from 'shallot-http'
import { Agent } from 'undici'
import { expect, test, vi } from 'vitest'
import { serve } from '../support/server.js'

const client = (options) => createClient({ transport: undiciTransport(options) })

test("uses a user's dispatcher, and leaves it open", async () => {
  const { url } = await serve((_, response) => response.end())
  const dispatcher = new Agent()
  const dispatch = vi.spyOn(dispatcher, 'dispatch')
  const api = client({ dispatcher })
  await api.get(url)
  await api.close()
  expect([dispatch.mock.calls.length, dispatcher.closed]).toEqual([1, false])
  await dispatcher.close()
})

test("undici's own 300 s timers are off, so a longer timeout governs", async () => {
  const dispatcher = new Agent()
  const dispatch = vi.spyOn(dispatcher, 'dispatch')
  await client({ dispatcher }).get((await serve((_, response) => response.end())).url, { timeout: 600_000 })
  expect(dispatch.mock.calls[0][0]).toMatchObject({ headersTimeout: 0, bodyTimeout: 0 })
  await dispatcher.close()
})
