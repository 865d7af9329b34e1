import { request } from 'node:http'
import { UndiciInstrumentation } from '@opentelemetry/instrumentation-undici'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'

export function start(url) {
  const exporter = new InMemorySpanExporter()
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] })
  provider.register()
  new UndiciInstrumentation().enable()
  return {
    inSpan: (work) => provider.getTracer('test').startActiveSpan('root', (span) => work().finally(() => span.end())),
    async flush() {
      await provider.forceFlush()
      const spans = exporter.getFinishedSpans().map((span) => {
        const { attributes, status, parentSpanContext } = span
        return { id: span.spanContext().spanId, parent: parentSpanContext?.spanId, attributes, status }
      })
      request(url, { method: 'POST' }, (response) => response.resume()).end(JSON.stringify(spans))
    },
  }
}
