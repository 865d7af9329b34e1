import { expect, test, vi } from 'vitest'
import { mapStore, setUp } from './setup.js'

test('maxBytes evicts the least recently used, empty bodies too', async () => {
  const { outcome } = await setUp({ 'cache-control': 'max-age=9' }, { maxBytes: 10_000 }, 204)
  await outcome('/kept')
  for (let n = 0; n < 30; n++) expect([await outcome(`/${n}`), await outcome('/kept')]).toEqual(['miss', 'hit'])
  expect(await outcome('/0')).toBe('miss')
})

test('a store sees no credential, cookie or query value', async () => {
  const store = mapStore()
  const { outcome } = await setUp({ vary: 'authorization', 'set-cookie': 'id=secret' }, { store })
  const ask = () => outcome('/a?key=secret', { headers: { authorization: 'secret' } })
  expect([await ask(), await ask()]).toEqual(['miss', 'hit'])
  expect(JSON.stringify([...store.slots])).not.toContain('secret')
})

test.each([{ version: 2 }, { body: 'text' }, { headers: [['bad name', '']] }, { status: 0 }])(
  'an entry with %j is a miss',
  async (damage) => {
    const store = mapStore()
    const { outcome } = await setUp({}, { store })
    await outcome()
    for (const { entry } of store.slots.values()) Object.assign(entry, damage)
    expect([await outcome(), await outcome()]).toEqual(['miss', 'hit'])
  },
)

test('a failing store fails no call, but does fail clear()', async () => {
  const fail = () => {
    throw new Error('down')
  }
  const store = { getEntry: fail, setEntry: fail, dropEntries: fail, listLabels: fail }
  const { api, layer, outcome } = await setUp({}, { store })
  expect(await outcome()).toBe('miss')
  expect((await api.delete('/a')).status).toBe(200)
  await expect(layer.clear()).rejects.toThrow('down')
})

test('a store that hangs holds up only the first call', async () => {
  const getEntry = vi.fn(() => new Promise(() => {}))
  const { outcome } = await setUp({}, { store: { ...mapStore(), getEntry } })
  expect([await outcome(), await outcome()]).toEqual(['miss', 'miss'])
  expect(getEntry).toHaveBeenCalledOnce()
})
