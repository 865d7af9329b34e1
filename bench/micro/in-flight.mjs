import { setImmediate as nextTurn } from 'node:timers/promises'
import { HttpHeaders, HttpResponse } from 'shallot-http'
import { allSix, clientWith, NO_STORE } from './clients.mjs'
import { microseconds, times } from './figures.mjs'
import { takeTurns } from './turns.mjs'

const FEW = 100
const MANY = 10_000

const byUrl = {
  send: (client, id) => client.get(`/items/${id}`),
  idOf: ({ href }) => href.slice(href.lastIndexOf('/') + 1),
}
const byUser = {
  send: (client, id) => client.get('/me', { headers: { authorization: `Bearer ${id}` } }),
  idOf: ({ headers }) => headers.get('authorization').slice('Bearer '.length),
}

/** Cost per call with few and many in flight. The bare client shows how much of the growth is not the layers'. */
export async function measureInFlight({ waveRounds }) {
  const cases = {
    'all six, distinct URLs': [allSix, byUrl],
    'all six, one URL, distinct users': [allSix, byUser],
    'bare client, distinct URLs': [() => [], byUrl],
  }
  const rows = [['', '100', '10,000', 'ratio']]
  for (const [name, [layers, callers]] of Object.entries(cases)) {
    const subjects = { few: waves(FEW, layers(), callers), many: waves(MANY, layers(), callers) }
    const { few, many } = await takeTurns(subjects, { warmupRounds: 1, rounds: waveRounds, turnMs: 0 })
    rows.push([name, microseconds(few), microseconds(many), times(many, few)])
  }
  return { tables: [{ title: 'Scaling with calls in flight, µs per call', rows }], targets: [] }
}

/** Makes the same number of calls whatever the wave's `size`. The transport holds a wave until all of it has arrived. */
function waves(size, layers, { send, idOf }) {
  const headers = new HttpHeaders(NO_STORE)
  const held = []
  const client = clientWith(layers, ({ request }) => {
    const response = new HttpResponse({ status: 200, headers, body: idOf(request) })
    return new Promise((resolve) => held.push(() => resolve(response)))
  })

  async function wave() {
    const calls = Array.from({ length: size }, (_, id) => send(client, id))
    await nextTurn()
    if (held.length !== size) throw new Error(`Expected ${size} calls in flight, found ${held.length}`)
    for (const release of held.splice(0)) release()
    const responses = await Promise.all(calls)
    if (responses.some(({ data }, id) => data !== id)) throw new Error("A caller got another's response")
  }
  const run = async () => {
    for (let sent = 0; sent < MANY; sent += size) await wave()
  }
  return { calls: MANY, run }
}
