import { createClient } from 'shallot-http'
import { action, chain, map, sequence } from 'shallot-http/sdk'
import { expect, test, vi } from 'vitest'

const client = createClient()
const one = async () => 1
const failing = action(() => Promise.reject(new Error('down')))

test('map and chain compose hand-written actions, lazily, on one client', async () => {
  const first = vi.fn(one)
  const both = chain(
    map(first, (n) => n + 1),
    (n) => async (given) => [n, given === client],
  )
  expect(first).not.toHaveBeenCalled()
  expect(await both(client)).toEqual([2, true])
})

test('a sequence takes yield and yield*, nests, and starts afresh on each run', async () => {
  const inner = sequence(function* () {
    return (yield one) + (yield* action(one))
  })
  const outer = sequence(async function* () {
    return (yield* inner) + (await one())
  })
  expect(await Promise.all([outer(client), outer(client)])).toEqual([3, 3])
})

test('a failure is thrown at its yield, so catch and finally run', async () => {
  const seen = []
  const steps = sequence(function* () {
    try {
      yield* failing
    } catch (error) {
      seen.push(error.message)
      throw error
    } finally {
      seen.push(yield one)
    }
  })
  await expect(steps(client)).rejects.toThrow('down')
  expect(seen).toEqual(['down', 1])
})

test('what is not an action is named', async () => {
  const yieldsPromise = sequence(function* () {
    yield one()
  })
  expect(() => map(one(), String)).toThrow('not a promise')
  await expect(chain(one, (n) => n)(client)).rejects.toThrow("chain()'s callback")
  await expect(sequence(() => 1)(client)).rejects.toThrow('generator function')
  await expect(yieldsPromise(client)).rejects.toThrow('not a promise')
})
