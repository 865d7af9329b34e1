import { allSix, answering, clientWith, distinctGets, NO_STORE } from './clients.mjs'
import { median, per, times } from './figures.mjs'
import { oneByOne, takeTurns } from './turns.mjs'

const SMALL = 100_000
const LARGE = 1_000_000
const ITEM = { id: 7, name: 'x'.repeat(81) }

/** Cost per byte of a response through all six. Plain `JSON.parse` shows how much of the growth is the runtime's. */
export async function measureBodySize(plan) {
  const rows = [['', '100 kB', '1 MB', 'ratio']]
  for (const [name, make] of Object.entries({ 'all six, JSON': json, 'all six, bytes': bytes, 'JSON.parse': parse })) {
    const series = await takeTurns({ small: make(bodyOf(SMALL)), large: make(bodyOf(LARGE)) }, plan)
    const [small, large] = [per(series.small, SMALL), per(series.large, LARGE)]
    rows.push([name, median(small).toFixed(3), median(large).toFixed(3), times(large, small)])
  }
  return { tables: [{ title: 'Scaling with body size, ns per byte', rows }], targets: [] }
}

function bodyOf(size) {
  const items = Math.floor((size - 1) / (JSON.stringify(ITEM).length + 1))
  return { items, content: new TextEncoder().encode(JSON.stringify(Array(items).fill(ITEM)).padEnd(size)) }
}

function json({ items, content }) {
  const client = clientWith(allSix(), answering(NO_STORE, content))
  return oneByOne(1, distinctGets(client), ({ data }) => checkLength(data, items))
}

function bytes({ content }) {
  const client = clientWith(allSix(), answering({ ...NO_STORE, 'content-type': 'application/octet-stream' }, content))
  return oneByOne(1, distinctGets(client), ({ data }) => checkLength(data, content.length))
}

function parse({ items, content }) {
  const decoder = new TextDecoder()
  const call = () => JSON.parse(decoder.decode(content))
  return oneByOne(1, call, (data) => checkLength(data, items))
}

function checkLength({ length }, expected) {
  if (length !== expected) throw new Error(`Expected data of length ${expected}, got ${length}`)
}
