import { handled } from '../message/callbacks.js'
import type { Context, Middleware, StatusRow, Transport } from './types.js'

const MOST_ROWS = 100

export type StatusReader = NonNullable<Context['clientStatus']>

interface Reporter {
  readonly name: string
  status?(): readonly StatusRow[]
}

/** One step for each layer of a client. Weak, so that a reader lives no longer than what it reads. */
interface Readers extends WeakMap<object, Readers> {
  read?: StatusReader
}

const readers: Readers = new WeakMap()

/** Clients with the same reporters get the same function, so that one made for each user adds nothing to keep. */
export function statusReader(layers: readonly Middleware[], transport: Transport): StatusReader {
  const reporters = new Set<Reporter>([...layers.filter((layer) => layer.status), transport])
  let step = readers
  for (const reporter of reporters) {
    if (!step.has(reporter)) step.set(reporter, new WeakMap())
    step = step.get(reporter) as Readers
  }
  step.read ??= (seen) => {
    const groups = new Map<string, StatusRow[][]>()
    for (const reporter of reporters) {
      if (!reporter.status) continue
      const name = reporter === transport ? 'transport' : reporter.name || 'anonymous'
      const earlier = groups.get(name) ?? []
      const rows = seen?.has(reporter) ? [] : rowsOf(reporter, seen ? Infinity : MOST_ROWS)
      seen?.add(reporter)
      if (earlier.length > 0) for (const row of rows) row.instance = String(earlier.length + 1)
      groups.set(name, [...earlier, rows])
    }
    return Object.fromEntries(Array.from(groups, ([name, group]) => [name, group.flat()]))
  }
  return step.read
}

function rowsOf(reporter: Reporter, most: number): StatusRow[] {
  try {
    const rows = handled(reporter.status?.()) as StatusRow[]
    return rows.slice(0, most).map((row) => Object.fromEntries(Object.entries(row).filter(isPlain)))
  } catch {
    // The error's own words may hold a secret.
    return [{ error: 'status() threw, or gave no list of rows' }]
  }
}

const isPlain = ([, value]: [string, unknown]): boolean =>
  typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)

/** Gives a layer its `status`, under a `name` that a minifier leaves alone. */
export function withStatus<Options>(
  name: string,
  status: () => readonly StatusRow[],
  layer: Middleware<Options>,
): Middleware<Options> {
  return Object.assign(Object.defineProperty(layer, 'name', { value: name }), { status })
}
