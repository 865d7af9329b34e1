// `npm run bench:disk`: diskStore() beside make-fetch-happen, with 1,000 and 10,000 responses of 2 kB in the folder.
// Each figure is the median over new processes that take turns. Imports are not timed, and the files are in the page cache.
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { replyOf, startChild } from '../child.mjs'
import { findNode, installPeers } from '../install.mjs'
import { median } from '../statistics.mjs'
import { table } from '../table.mjs'

const ROUNDS = 7
/** What still counts as no growth. A cost in proportion to the entries would give 10. */
const NOISE = 1.25
const FIGURES = { hit: 'A hit', firstHit: 'First call, a hit', firstMiss: 'First call, a miss' }
const BODY = JSON.stringify({ text: 'x'.repeat(2000) })

installPeers()
const node = findNode(false)
const home = mkdtempSync(join(tmpdir(), 'shallot-bench-'))
const server = createServer(({ url }, response) => {
  const headers = { 'content-type': 'application/json', 'cache-control': 'max-age=3600' }
  response.writeHead(200, headers).end(`{"url":"${url}",${BODY.slice(1)}`)
})
await once(server.listen(0, '127.0.0.1'), 'listening')

function run({ name, size }, task) {
  const worker = fileURLToPath(new URL('worker.mjs', import.meta.url))
  const origin = `http://127.0.0.1:${server.address().port}`
  return replyOf(startChild(node.path, [worker, name, task, join(home, name + size), origin, size]), name)
}

const cases = ['shallot', 'make-fetch-happen'].flatMap((name) =>
  [1000, 10_000].map((size) => ({ name, size, runs: [] })),
)
try {
  for (const each of cases) await run(each, 'fill')
  for (let round = 0; round < ROUNDS; round++) {
    for (const each of cases) each.runs.push({ ...(await run(each, 'hit')), ...(await run(each, 'miss')) })
  }
} finally {
  server.close()
  rmSync(home, { recursive: true, force: true })
}

const msOf = ({ runs }, figure) => median(runs.map((result) => result[figure])).toFixed(2)
const rows = cases.map((each) => [each.name, String(each.size), ...Object.keys(FIGURES).map((key) => msOf(each, key))])
console.log(`${node.name}, in milliseconds\n${table([['Client', 'Entries', ...Object.values(FIGURES)], ...rows])}\n`)

const [small, large, peerSmall, peerLarge] = cases
const ratioOf = (one, other, figure) =>
  median(one.runs.map((result, round) => result[figure] / other.runs[round][figure]))
const targets = [
  ['A hit against make-fetch-happen, at 1,000', ratioOf(small, peerSmall, 'hit'), 0.5],
  ['A hit against make-fetch-happen, at 10,000', ratioOf(large, peerLarge, 'hit'), 0.5],
  ...Object.entries(FIGURES).map(([key, title]) => [
    `${title}, 10,000 against 1,000`,
    ratioOf(large, small, key),
    NOISE,
  ]),
]
const verdicts = targets.map(([title, ratio, most]) => [
  title,
  ratio.toFixed(2),
  `${most}`,
  ratio <= most ? 'met' : 'MISSED',
])
console.log(table([['Target', 'Ratio', 'At most', ''], ...verdicts]))
if (targets.some(([, ratio, most]) => ratio > most)) process.exitCode = 1
