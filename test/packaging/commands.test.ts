import { expect, test } from 'vitest'
import { run } from './install.js'

test('the demo prints a timeline of all six middleware at work, and ends by itself', async () => {
  const { stdout, stderr } = await run('npm', ['start', '--silent'])
  const events = [...stdout.matchAll(/^ +\d+ ms +(.+)$/gm)].map(([, event]) =>
    event.replace(/ +/g, ' ').replace(/\d+ ms/, 'N ms'),
  )
  expect(events).toEqual([
    'call GET /forecast',
    'trip #1: 503 Service Unavailable',
    'wait N ms',
    'trip #2: NetworkError',
    'wait N ms',
    'trip #3: 200 OK',
    'done {"sky":"clear"}',

    'call GET /report',
    'trip #1: 429 Too Many Requests, Retry-After: 1',
    'wait N ms',
    'trip #2: 200 OK',
    'done {"rows":42}',

    'call POST /orders',
    'trip #1: 500 Internal Server Error',
    expect.stringMatching(/^fail ServerError: .*the till is jammed/),

    'call GET /users/7',
    'trip #1: 200 OK',
    'done {"name":"Ada"}',
    'call GET /users/7',
    'cache hit, no trip',
    'done {"name":"Ada"}',
    'call PATCH /users/7',
    'trip #1: 200 OK',
    'done {"name":"Grace"}',
    'call GET /users/7',
    'trip #1: 200 OK',
    'done {"name":"Grace"}',

    'call GET /me',
    'trip #1: 401 Unauthorized',
    'call POST /token',
    'trip #1: 200 OK',
    'done {"token":"fresh"}',
    'wait N ms',
    'trip #2: 200 OK',
    'done {"name":"Ada"}',
    'call GET /me',
    'trip #1: 200 OK',
    'done {"name":"Ada"}',

    'call GET /search',
    'trip #1: 429 Too Many Requests, Retry-After: 1',
    expect.stringMatching(/^fail RateLimitedError: .*slow down/),
    'call GET /news',
    'held N ms',
    'trip #1: 200 OK',
    'done {"stories":3}',

    'call GET /prices',
    'call GET /prices',
    'call GET /prices',
    'trip #1: 200 OK',
    'done {"shallots":3}',
    "shared another call's trip",
    'done {"shallots":3}',
    "shared another call's trip",
    'done {"shallots":3}',

    'call GET /stock',
    'trip #1: 500 Internal Server Error',
    expect.stringMatching(/^fail ServerError: .*database is down/),
    'call GET /stock',
    'trip #1: 500 Internal Server Error',
    'circuit open',
    expect.stringMatching(/^fail ServerError: .*database is down/),
    'call GET /stock',
    expect.stringMatching(/^fail CircuitOpenError: /),
    'circuit half-open',
    'call GET /stock',
    'trip #1: 200 OK',
    'circuit closed',
    'done {"crates":12}',
  ])
  // Only a lower bound, counted from the scene's start: a slow machine makes the call later, never earlier.
  const releasedAt = Number(stdout.match(/(\d+) ms +held/)?.[1])
  expect(releasedAt).toBeGreaterThanOrEqual(990)
  expect(stderr).toBe('')
}, 60_000)
