// Gauges of the status of each client that has made a call. They are read only when the SDK collects.

import type { Meter } from '@opentelemetry/api'
import type { Context, Status } from 'shallot-http'
import { type Reading, readingsOf } from './readings.js'

type Reader = NonNullable<Context['clientStatus']>

const known = new WeakSet<Reader>()
/** Weak, so that a client that the application has dropped is neither kept nor reported. */
let watched: WeakRef<Reader>[] = []
let sweepAt = 16

export function watchStatus({ clientStatus }: Context): void {
  if (!clientStatus || known.has(clientStatus) || typeof WeakRef === 'undefined') return
  known.add(clientStatus)
  // With no SDK, nothing collects, and so nothing else would shorten the list.
  if (watched.push(new WeakRef(clientStatus)) >= sweepAt) sweep()
}

function sweep(): void {
  watched = watched.filter((reader) => reader.deref())
  sweepAt = 2 * watched.length + 16
}

function statuses(): Status[] {
  sweep()
  const seen = new Set<object>()
  return watched.map((reader) => reader.deref()?.(seen) ?? {})
}

export function observeStatus(meter: Meter): void {
  const gauges = {
    rows: meter.createObservableGauge('shallot.status.rows', { description: 'Status rows with these labels.' }),
    amount: meter.createObservableGauge('shallot.status.amount', { description: 'Sum of a field of status rows.' }),
    time: meter.createObservableGauge('shallot.status.time', {
      description: 'Longest time in status rows.',
      unit: 's',
    }),
    connections: meter.createObservableUpDownCounter('http.client.open_connections', {
      description: 'Number of outbound HTTP connections that are currently active or idle on the client.',
      unit: '{connection}',
    }),
  }
  let last = new Map<string, Reading>()
  meter.addBatchObservableCallback((result) => {
    const now = readingsOf(statuses())
    for (const { gauge, value, attributes } of now.values()) result.observe(gauges[gauge], value, attributes)
    // The SDK repeats the last value of a series that is no longer observed, so a circuit would stay open for good.
    for (const [id, { gauge, attributes }] of last) if (!now.has(id)) result.observe(gauges[gauge], 0, attributes)
    last = now
  }, Object.values(gauges))
}
