import { once } from 'node:events'
import { createServer } from 'node:http'
import { metrics } from '@opentelemetry/api'
import { PrometheusExporter } from '@opentelemetry/exporter-prometheus'
import { MeterProvider } from '@opentelemetry/sdk-metrics'

/** Serves what `telemetry()` measures in this process on loopback, for a Prometheus to scrape. */
export async function serveMetrics(port) {
  // Its own server only logs a port that is taken, and the run would then show nothing.
  const exporter = new PrometheusExporter({ preventServerStart: true })
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [exporter] }))
  const server = createServer((request, response) => exporter.getMetricsRequestHandler(request, response))
  await once(server.listen(port, '127.0.0.1'), 'listening')
}
