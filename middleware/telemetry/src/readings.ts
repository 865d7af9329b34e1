// Status rows as series, by the rules in `status`'s own description. No layer is known by name.

import type { Attributes } from '@opentelemetry/api'
import type { Status, StatusRow } from 'shallot-http'
import { describeServer } from './conventions.js'

export interface Reading {
  readonly gauge: 'rows' | 'amount' | 'time' | 'connections'
  readonly attributes: Attributes
  readonly value: number
}

/** One reading for each series. Of rows with equal labels, amounts add up and the longest time counts. */
export function readingsOf(statuses: readonly Status[]): Map<string, Reading> {
  const series = new Map<string, Reading>()
  for (const [layer, rows] of statuses.flatMap((status) => Object.entries(status))) {
    for (const { gauge, attributes, value } of rows.flatMap((row) => readRow(layer, row))) {
      const id = JSON.stringify([gauge, Object.entries(attributes).sort()])
      const earlier = series.get(id)?.value ?? 0
      series.set(id, { gauge, attributes, value: gauge === 'time' ? Math.max(earlier, value) : earlier + value })
    }
  }
  return series
}

function readRow(layer: string, row: StatusRow): Reading[] {
  // A key that is no origin may name a tenant.
  const server = describeServer(String(row.key)) ?? {}
  const labels = { ...server, ...labelsOf(row), 'shallot.layer': layer }
  const measures = Object.entries(row).flatMap(([field, value]): Reading | [] => {
    if (typeof value !== 'number' || field === 'key') return []
    if (layer === 'transport' && field === 'connections') return { gauge: 'connections', attributes: server, value }
    if (!field.endsWith('Ms')) return { gauge: 'amount', attributes: { ...labels, 'shallot.field': field }, value }
    return { gauge: 'time', attributes: { ...labels, 'shallot.field': field.slice(0, -2) }, value: value / 1000 }
  })
  return [{ gauge: 'rows', attributes: labels, value: 1 }, ...measures]
}

function labelsOf(row: StatusRow): Attributes {
  const labels = Object.entries(row).filter(
    ([field, value]) => field !== 'key' && typeof value !== 'number' && !String(value).startsWith('#'),
  )
  return Object.fromEntries(labels.map(([field, value]) => [`shallot.${field}`, value]))
}
