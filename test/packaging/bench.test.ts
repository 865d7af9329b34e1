import { expect, onTestFinished, test, vi } from 'vitest'
import { figuresOf, missesOf } from '../../bench/availability/judge.mjs'
import { SCENARIOS } from '../../bench/availability/scenarios.mjs'
import { describeWith } from '../support/programs.js'
import { run } from './install.js'

vi.setConfig({ testTimeout: 300_000 })

/** A few requests, by clients that need nothing from the benchmark's own install. */
function bench(...flags: string[]) {
  const brief = ['--running-node', '--clients=dispatch7,bare,six', '--rounds=1', '--requests=8', '--warmup=8']
  return run(process.execPath, ['bench/main.mjs', '--processes=1', ...brief, ...flags])
}

/** Makes the benchmark's Node server send `to` in place of `from`, in its head or its body. */
function spoilAnswers(from: string, to: string) {
  const preload = `
    import { Socket } from 'node:net'
    const { write } = Socket.prototype
    if (process.argv[1].endsWith('node-server.mjs')) Socket.prototype.write = function (data, ...rest) {
      return write.call(this, typeof data === 'string' ? data.replace('${from}', '${to}') : data, ...rest)
    }`
  vi.stubEnv('NODE_OPTIONS', `--import=data:text/javascript,${encodeURIComponent(preload)}`)
  onTestFinished(() => void vi.unstubAllEnvs())
}

async function expectEveryScenario(server: string) {
  const { stdout } = await bench(`--server=${server}`)
  const rowsOf = (label) => stdout.match(new RegExp(`^${label}( +[\\d.]+( \\([\\d.]+–[\\d.]+\\))?){3,}$`, 'gm'))
  expect(stdout).toContain(`Server: ${server}`)
  expect(rowsOf('Shallot, all six')).toHaveLength(12)
  // These two have no cache to hit, and undici 7 is not run on HTTP/2.
  expect(rowsOf('Shallot, bare')).toHaveLength(11)
  expect(rowsOf('raw dispatch, undici 7')).toHaveLength(9)
}

test('the benchmark gives figures for every scenario against the Node server', () => expectEveryScenario('node'))

describeWith('nginx', 'against nginx', () => {
  test('the benchmark gives figures for every scenario', () => expectEveryScenario('nginx'))
})

test('one wrong field in a body fails the run', async () => {
  spoilAnswers('"price":107', '"price":999')
  await expect(bench('--server=node', '--scenarios=get')).rejects.toThrow('undici 7: wrong body for /get/0')
})

test('an answer that came over another protocol fails the run', async () => {
  spoilAnswers('https HTTP/1.1', 'https HTTP/1.0')
  await expect(bench('--server=node', '--scenarios=https')).rejects.toThrow('over https HTTP/1.0, not https HTTP/1.1')
})

test('a miss among the cache hits fails the run', async () => {
  spoilAnswers('max-age=3600', 'no-store')
  await expect(bench('--server=node', '--scenarios=hit')).rejects.toThrow('all six: /hit/0 was not a cache hit')
})

test.each([
  ['--rounds=0', '--rounds must be a whole number above 0'],
  ['--processes=0', '--processes must be a whole number above 0'],
  ['--clients=curl', 'not "curl"'],
  ['--write', '--write replaces every figure'],
])('the benchmark refuses %s, and says why', async (flag, reason) => {
  await expect(bench(flag)).rejects.toThrow(reason)
})

/** A call every 10 ms, through an outage from 1 s to 9 s. */
function recordOf({ failsUntil = 9000, failureMs = 1, requestEvery = 100, status = 502 }) {
  const starts = Array.from({ length: 2000 }, (_, n) => n * 10)
  const fails = (from) => from >= 1000 && from < failsUntil
  return {
    calls: starts.map((from) => ({ from, to: from + failureMs, error: fails(from) ? '502' : undefined, lateMs: 0 })),
    requests: starts.filter((_, n) => n % requestEvery === 0).map((at) => ({ at, status })),
    outage: { from: 1000, to: 9000 },
  }
}

test.each([
  ['restart-500ms', {}, {}, undefined],
  ['restart-500ms', { failsUntil: 9010 }, {}, 'failed calls (502): 801, where 800'],
  ['restart-500ms', {}, { status: 200 }, 'nothing was tried'],
  ['outage-8s', { failsUntil: 12_990, failureMs: 10, requestEvery: 20 }, {}, undefined],
  ['outage-8s', { requestEvery: 10 }, {}, 'requests for each call: 0.1'],
  ['outage-8s', { failureMs: 101 }, {}, 'median call to fail: 101'],
  ['outage-8s', { failsUntil: 13_100 }, {}, 'succeed again: 4101, where 4000'],
  ['outage-8s', { failsUntil: Infinity }, {}, 'succeed again: Infinity'],
])('the availability benchmark judges %s, with %o beside %o', (name, standard, retry, miss) => {
  const records = { standard: recordOf(standard), retry: recordOf(retry) }
  const figures = { standard: figuresOf(records.standard), retry: figuresOf(records.retry) }
  expect(missesOf(SCENARIOS[name], records, figures)).toEqual(miss ? [expect.stringContaining(miss)] : [])
})

test('the availability benchmark refuses a scenario that it does not have', async () => {
  await expect(run(process.execPath, ['bench/availability/main.mjs', '--scenarios=flood'])).rejects.toThrow(
    'no scenario "flood"',
  )
})
