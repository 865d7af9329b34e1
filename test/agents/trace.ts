import { execFile } from 'node:child_process'
import { createServer } from 'node:net'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { listening, pair, serve as serveHttp2 } from '../support/http2.js'
import { closedUrl, json, serve } from '../support/server.js'
import { spansIn } from './spans.js'

export const programs = fileURLToPath(new URL('programs/', import.meta.url))

// The child's whole environment, so that no setting of the machine's can point an agent anywhere else.
const env = {
  DD_CRASHTRACKING_ENABLED: 'false',
  DD_FEATURE_FLAGS_ENABLED: 'false',
  DD_INSTRUMENTATION_TELEMETRY_ENABLED: 'false',
  DD_REMOTE_CONFIGURATION_ENABLED: 'false',
  DD_TRACE_GIT_METADATA_ENABLED: 'false',
  DD_TRACE_STARTUP_LOGS: 'false',
}

function answer({ url }, response) {
  if (url.includes('/endless')) response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: 1\n\n')
  else if (url.endsWith('/cut')) response.destroy()
  else json(response, {})
}

/** Makes the calls of the module `calls` under `agent`. Gives what the servers saw, and what the agent reported. */
export async function traceWith(agent: keyof typeof spansIn, calls: string) {
  const [http1, http2, collector, silent] = await Promise.all([
    serve(answer),
    serveHttp2(answer),
    serve((_, response) => json(response, {})),
    listening(createServer()),
  ])
  const settings = {
    servers: { http1: http1.url, http2: http2.url },
    collector: collector.url,
    silent: silent.url,
    closed: (await closedUrl()).replace('http:', 'https:'),
    ca: String(pair.cert),
  }
  const command = ['run.js', agent, calls, JSON.stringify(settings)]
  await promisify(execFile)(process.execPath, command, { cwd: programs, env, timeout: 25_000 })
  return { requests: [...http1.requests, ...http2.requests], spans: collector.requests.flatMap(spansIn[agent]) }
}
