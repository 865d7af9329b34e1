import type { ServerResponse } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { createClient, undiciTransport } from 'shallot-http'
import { expect, test, vi } from 'vitest'
import { serve } from '../support/server.js'

/** Holds each answer until `size` requests wait, and then gives each the port that it came from. */
async function serveInBatches() {
  const batch = { size: 1 }
  const held: ServerResponse[] = []
  const { url, requests } = await serve((_, response) => {
    if (held.push(response) < batch.size) return
    for (const each of held.splice(0)) each.end(String(each.socket?.remotePort))
  })
  const client = createClient({ baseUrl: url, transport: undiciTransport(), responseType: 'text' })
  const call = async () => (await client.get('/')).data
  return { batch, requests, call }
}

test('a later burst uses every idle connection and opens none', async () => {
  const { batch, call } = await serveInBatches()
  batch.size = 20
  const burst = async () => new Set(await Promise.all(Array.from({ length: 20 }, call)))
  const first = await burst()
  await sleep(20)
  expect(first.size).toBe(20)
  expect(await burst()).toEqual(first)
})

test('after a burst, single calls keep to the oldest connection, so that the others can time out', async () => {
  const { batch, requests, call } = await serveInBatches()
  batch.size = 5
  const oldest = call()
  await vi.waitFor(() => expect(requests).toHaveLength(1), 10_000)
  await Promise.all([oldest, ...Array.from({ length: 4 }, call)])
  batch.size = 1
  for (let count = 0; count < 3; count++) {
    await sleep(20)
    expect(await call()).toBe(await oldest)
  }
})
