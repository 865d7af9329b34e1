import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node'
import tracer from 'dd-trace'

export function start(url) {
  tracer.init({ url, flushInterval: 0 })
  // For `telemetry()`.
  new NodeTracerProvider().register()
  // It sends a trace when its root ends, and the process waits for that.
  return { inSpan: (work) => tracer.trace('root', work), flush() {} }
}
