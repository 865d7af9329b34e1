import { type Counter, type Histogram, type MeterProvider, metrics, type UpDownCounter } from '@opentelemetry/api'
import { observeStatus } from './gauges.js'

export const SCOPE = '@shallot-http/telemetry'
const BUCKETS_IN_SECONDS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10]

export interface Meters {
  readonly duration: Histogram
  readonly active: UpDownCounter
  readonly calls: Counter
  readonly resends: Counter
}

const byProvider = new WeakMap<MeterProvider, Meters>()

/** Looked up for each use, since an instrument made before a provider is registered stays a no-op for good. */
export function meters(): Meters {
  const provider = metrics.getMeterProvider()
  if (!byProvider.has(provider)) byProvider.set(provider, create(provider))
  return byProvider.get(provider) as Meters
}

function create(provider: MeterProvider): Meters {
  const meter = provider.getMeter(SCOPE)
  const duration = meter.createHistogram('http.client.request.duration', {
    description: 'Duration of HTTP client requests.',
    unit: 's',
    advice: { explicitBucketBoundaries: BUCKETS_IN_SECONDS },
  })
  observeStatus(meter)
  return {
    duration,
    active: meter.createUpDownCounter('http.client.active_requests', {
      description: 'Number of active HTTP requests.',
      unit: '{request}',
    }),
    calls: meter.createCounter('shallot.calls', { description: 'Calls, by what the caller got.', unit: '{call}' }),
    resends: meter.createCounter('shallot.resends', {
      description: 'Requests that a call sent after its first, redirects apart.',
      unit: '{request}',
    }),
  }
}
