const ISO_8601 =
  /^(\d{4}-\d\d-\d\d)(?:T((?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d)(?:\.(\d+))?(Z|[+-](?:[01]\d|2[0-3]):?[0-5]\d))?$/

/** The moment that `text` names, or else `text`. A time without a zone names none. A bare day is midnight in UTC. */
export function reviveDate(text: string, allowsDay: boolean): Date | string {
  const [, day, time, fraction = '', zone = 'Z'] = ISO_8601.exec(text) ?? []
  if (day === undefined || (time === undefined && !allowsDay)) return text
  // `Date` reads 30 February as a day in March.
  if (new Date(day).getUTCDate() !== Number(day.slice(8))) return text
  // Engines agree only on this form.
  const milliseconds = fraction.padEnd(3, '0').slice(0, 3)
  return new Date(`${day}T${time ?? '00:00:00'}.${milliseconds}${zone.replace(/(\d\d)(\d\d)/, '$1:$2')}`)
}
