import { context, metrics, propagation, trace } from '@opentelemetry/api'
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import { onTestFinished } from 'vitest'

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

/** Registers the real SDK, with exporters in memory, until the test ends. */
export function startSdk(...processors) {
  const exporter = new InMemorySpanExporter()
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter), ...processors] }).register()
  const reader = new Reader()
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }))
  onTestFinished(() => {
    for (const api of [trace, metrics, propagation, context]) api.disable()
  })
  async function metric(name) {
    const { resourceMetrics, errors } = await reader.collect()
    if (errors.length > 0) throw errors[0]
    return resourceMetrics.scopeMetrics[0]?.metrics.find(({ descriptor }) => descriptor.name === name)
  }
  return {
    spans: () => exporter.getFinishedSpans(),
    histogram: () => metric('http.client.request.duration'),
    /** Each series of a metric, as its attributes and its `value`. */
    series: async (name) =>
      ((await metric(name))?.dataPoints ?? []).map(({ attributes, value }) => ({ ...attributes, value })),
  }
}

export function withBaggage(tenant, work) {
  const baggage = propagation.createBaggage({ tenant: { value: tenant } })
  return context.with(propagation.setBaggage(context.active(), baggage), work)
}

export function inSpan(work) {
  return trace.getTracer('test').startActiveSpan('caller', async (span) => {
    await work()
    return span.spanContext()
  })
}
