// A service's ordinary life, as data. Times are milliseconds from the start of the load.
//
//   events      `{ at, action, ms }`, where `action` names a method of the service
//   traffic     which calls the clients make: a key of TRAFFIC
//   inFlight    so many callers in a closed loop, in place of CALLS_PER_SECOND
//   service     settings of nginx and the app
//   criterion   a key of CRITERIA in judge.mjs; without one, the figures are only shown
//   trace       what nginx's log must show of each play, or the play proved nothing: a key of TRACES in judge.mjs
//   forms       which forms of the benchmark play it

export const CALLS_PER_SECOND = 200
export const PROTOCOLS = ['HTTP/1.1', 'HTTP/2.0']

const PEOPLE = ['ann', 'bob', 'cy', 'dee', 'eve', 'flo', 'gus', 'hal', 'ida', 'jo', 'kim', 'lee']
const pick = (items, random) => items[Math.floor(random() * items.length)]

/** Each gives a client's nth call. One that `isDoomed` fails with any client, and is not counted. */
export const TRAFFIC = {
  // Distinct URLs, so that neither a cache nor a shared flight spares a request.
  reads: (n) => ({ path: `/items/${n}` }),
  forms: (n) => ({ path: `/items/${n}`, form: { note: `number ${n}` } }),
  reports: (_, random) =>
    random() < 0.5 ? { path: '/me' } : { path: `/reports/${pick(PEOPLE, random)}`, isDoomed: true },
}

const BOTH = ['full', 'short']
const usual = { events: [], traffic: 'reads', criterion: 'noWorse', forms: ['full'] }
const thrice = (action) => [1000, 2000, 3000].map((at) => ({ at, action }))
const away = (ms) => ({ ...usual, events: [{ at: 1000, action: 'stopApp', ms }], trace: 'serverError' })
const restart = (ms) => ({ ...away(ms), durationMs: ms + 2500 })
const outage = (ms, afterMs) => ({ ...away(ms), durationMs: 1000 + ms + afterMs, criterion: 'outage' })
const reloads = { ...usual, durationMs: 4000, events: thrice('reload'), trace: 'newWorker' }

/** Played first and not shown, so that no scenario meets code that has never run. */
export const WARM_UP = { ...usual, durationMs: 1500, inFlight: 20 }

export const SCENARIOS = {
  reloads,
  'busy-reloads': { ...reloads, inFlight: 50, forms: BOTH },
  // Slow answers, so that about 20 requests are lost each time.
  drops: { ...reloads, events: thrice('dropConnections'), service: { answerMs: 100 }, forms: BOTH },
  goaway: {
    ...usual,
    durationMs: 2000,
    traffic: 'forms',
    service: { requestsPerConnection: 20 },
    trace: 'spentConnection',
    forms: BOTH,
  },
  'restart-100ms': restart(100),
  'restart-150ms': { ...restart(150), forms: BOTH },
  'restart-250ms': restart(250),
  'restart-500ms': { ...restart(500), forms: BOTH },
  'restart-1s': { ...restart(1000), criterion: undefined },
  'broken-route': { ...usual, durationMs: 3000, traffic: 'reports', trace: 'serverError', forms: BOTH },
  'outage-5s': { ...outage(5000, 3500), forms: ['short'] },
  'outage-8s': outage(8000, 11_000),
  'outage-60s': outage(60_000, 32_000),
}
