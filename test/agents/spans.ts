// Reads what each agent sends to its collector, as { id, parent, url, method, status, failed }.
import { createRequire } from 'node:module'
import { gunzipSync } from 'node:zlib'
import type { Seen } from '../support/server.js'

const hex = (id) => BigInt(id).toString(16).padStart(16, '0')

function datadog({ url, body }: Seen) {
  if (!url.endsWith('/traces')) return []
  const { decode } = createRequire(import.meta.url)('@msgpack/msgpack')
  return decode(body, { useBigInt64: true })
    .flat()
    .filter(({ name, type }) => name === 'root' || type === 'http')
    .map(({ span_id, parent_id, meta, error }) => ({
      id: hex(span_id),
      parent: parent_id ? hex(parent_id) : undefined,
      url: meta['http.url'],
      method: meta['http.method'],
      status: Number(meta['http.status_code']),
      failed: Boolean(error),
    }))
}

function sentry({ headers, body }: Seen) {
  const lines = String(headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body).split('\n')
  return lines
    .flatMap((line) => (line && JSON.parse(line).items) || [])
    .map(({ span_id, parent_span_id, attributes, status }) => ({
      id: span_id,
      parent: parent_span_id,
      url: attributes['url.full']?.value,
      method: attributes['http.request.method']?.value,
      status: attributes['http.response.status_code']?.value,
      failed: status !== 'ok',
    }))
}

function opentelemetry({ body }: Seen) {
  return JSON.parse(String(body)).map(({ id, parent, attributes, status }) => ({
    id,
    parent,
    url: attributes['url.full'],
    method: attributes['http.request.method'],
    status: attributes['http.response.status_code'],
    failed: status.code === 2,
  }))
}

export const spansIn = { datadog, sentry, opentelemetry }
