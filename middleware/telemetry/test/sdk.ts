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
  return {
    spans: () => exporter.getFinishedSpans(),
    histogram: async () => (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics[0],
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
