import fc from 'fast-check'
import { HttpHeaders, parseHttpDate, parseRetryAfter } from 'shallot-http'
import { expect, test } from 'vitest'

const NOW = Date.UTC(2026, 0, 1)
const waitFor = (headers) => parseRetryAfter(new HttpHeaders(headers), NOW)
const times = fc.integer({ min: 0, max: 2 ** 31 - 1 }).map((seconds) => seconds * 1000)
const httpDate = (time) => new Date(time).toUTCString()

test.each([
  ['0', 0],
  ['0.5', 500],
  ['86400', 86_400_000],
  ['2, 5', 5000],
  [httpDate(NOW - 1000), 0],
  [httpDate(NOW + 3000), 3000],
  [String(NOW / 1000 + 7), 7000],
  ...['-3', 'soon', '', '1e3', '0x10', 'Infinity'].map((text) => [text, undefined]),
])('Retry-After: %s means %s', (text, wait) => expect(waitFor({ 'retry-after': text })).toBe(wait))

test.each([
  [{ 'retry-after-ms': '250', 'retry-after': '1' }, 250],
  [{ ratelimit: '"a";r=0;t=30, "b";r=5;t=90' }, 30_000],
  [{ ratelimit: 'limit=10, remaining=0, reset=4' }, 4000],
  [{ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': NOW / 1000 + 9 }, 9000],
  ...[
    ['2026-01-01T00:05:00.250000Z', 300_250],
    ['2026-01-01T00:05Z', 300_000],
    ['2026-01-01T02:00:09+02:00', 9000],
    ['2025-12-31 18:30:09-0530', 9000],
    ['2025-12-31T00:00:00Z', 0],
    ['2026-01-01T00:05:00', undefined],
    ['2026-13-01T00:05:00Z', undefined],
  ].map(([reset, wait]) => [{ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': reset }, wait]),
  [{ 'retry-after': '2026-01-01T01:00:04Z', date: httpDate(NOW + 3_600_000) }, 4000],
  [{ 'x-ratelimit-remaining': '1', 'x-ratelimit-reset': '9' }, undefined],
])('%j means %s', (headers, wait) => expect(waitFor(headers)).toBe(wait))

test('a date is measured from the response’s Date, not the local clock', () =>
  fc.assert(
    fc.property(times, times, (date, until) => {
      expect(waitFor({ date: httpDate(date), 'retry-after': httpDate(until) })).toBe(Math.max(0, until - date))
    }),
  ))

test('any text gives no wait, or a finite one that is not negative', () => {
  const texts = fc.oneof(fc.string(), fc.string({ unit: fc.constantFrom(...'0199.,-e '), size: 'medium' }))
  fc.assert(
    fc.property(fc.constantFrom('retry-after', 'retry-after-ms', 'ratelimit'), texts, (name, text) => {
      const wait = waitFor({ [name]: name === 'ratelimit' ? `r=0;t=${text}` : text })
      return wait === undefined || (Number.isFinite(wait) && wait >= 0)
    }),
  )
})

test('a time reads back from each of the three date formats', () =>
  fc.assert(
    fc.property(times, (time) => {
      const [weekday, day, month, year, clock] = httpDate(time).replace(',', '').split(' ')
      const longDay = new Date(time).toLocaleDateString('en-US', { weekday: 'long', timeZone: 'UTC' })
      const rfc850 = `${longDay}, ${day}-${month}-${year.slice(2)} ${clock} GMT`
      const asctime = `${weekday} ${month} ${day.replace(/^0/, ' ')} ${clock} ${year}`
      for (const text of [httpDate(time), rfc850, asctime]) expect(parseHttpDate(text, time)).toBe(time)
    }),
  ))

test.each([
  '0',
  '2026-01-01',
  'Mon, 30 Feb 2026 00:00:00 GMT',
  'Thu, 01 Anf 2026 00:00:00 GMT',
  'Thu, 01 Jan 2026 24:00:00 GMT',
  null,
])('%s is not an HTTP date', (text) => expect(parseHttpDate(text)).toBeUndefined())
