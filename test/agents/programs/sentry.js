import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node'
import * as Sentry from '@sentry/node'

export function start(url) {
  Sentry.init({
    dsn: `http://key@${new URL(url).host}/1`,
    tracesSampleRate: 1,
    propagateTraceparent: true,
    sendClientReports: false,
  })
  // For `telemetry()`.
  new NodeTracerProvider().register()
  return { inSpan: (work) => Sentry.startSpan({ name: 'root' }, work), flush: () => Sentry.close(10_000) }
}
