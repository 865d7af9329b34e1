const MONTHS = 'janfebmaraprmayjunjulaugsepoctnovdec'
const FORMATS = [
  /^(?:mon|tue|wed|thu|fri|sat|sun), (?<day>\d\d) (?<month>[a-z]{3}) (?<year>\d{4}) (?<time>\d\d:\d\d:\d\d) gmt$/,
  /^(?:mon|tues|wednes|thurs|fri|satur|sun)day, (?<day>\d\d)-(?<month>[a-z]{3})-(?<year>\d\d) (?<time>\d\d:\d\d:\d\d) gmt$/,
  /^(?:mon|tue|wed|thu|fri|sat|sun) (?<month>[a-z]{3}) (?<day>[ \d]\d) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/,
]

/**
 * Reads a date in any of the three formats of RFC 9110 §5.6.7, as epoch milliseconds. Anything else is `undefined`:
 * `Date.parse` would read "0" as the year 2000. Case is ignored, as RFC 9111 §4.2 asks. `now` places a two-digit year.
 */
export function parseHttpDate(text: string | null | undefined, now: number = Date.now()): number | undefined {
  const lower = text?.toLowerCase() ?? ''
  const parts = FORMATS.map((format) => format.exec(lower)?.groups).find(Boolean)
  if (!parts) return undefined

  const { day = '', month = '', year = '', time = '' } = parts
  const [hour = 0, minute = 0, second = 0] = time.split(':').map(Number)
  const monthIndex = MONTHS.indexOf(month) / 3
  // A two-digit year is the latest one that is at most 50 years ahead.
  const latest = new Date(now).getUTCFullYear() + 50
  const fullYear = year.length === 2 ? latest - ((latest - Number(year)) % 100) : Number(year)
  const midnight = new Date(0)
  midnight.setUTCFullYear(fullYear, monthIndex, Number(day))

  const isReal = midnight.getUTCMonth() === monthIndex && hour < 24 && minute < 60 && second <= 60
  return isReal ? midnight.getTime() + ((hour * 60 + minute) * 60 + second) * 1000 : undefined
}
