import { existsSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { build } from 'esbuild'
import { describe, expect, onTestFinished, test } from 'vitest'
import { programs, traceWith } from './trace.js'

const ONE_TRACEPARENT = /^00-[\da-f]{32}-[\da-f]{16}-0\d$/

/** In a bundle, no agent sees a package load. */
async function bundled() {
  const folder = mkdtempSync(join(tmpdir(), 'shallot-agents-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const outfile = join(folder, 'calls.cjs')
  await build({ entryPoints: [join(programs, 'calls.js')], outfile, bundle: true, platform: 'node', tsconfigRaw: {} })
  return outfile
}
const installed = async () => './calls.js'

describe('tracing agents', () => {
  if (!existsSync(join(programs, '../node_modules/dd-trace'))) {
    test.skipIf(process.env.CI !== 'true')('need their own install: run `npm ci` in test/agents', () => {
      throw new Error('The agents are not installed. Run `npm ci` in test/agents.')
    })
    return
  }

  // An agent takes seconds to start, so one process makes all of its calls.
  test.each([
    { agent: 'datadog', calls: installed },
    { agent: 'datadog', calls: bundled },
    { agent: 'sentry', calls: installed },
    { agent: 'opentelemetry', calls: installed },
  ] as const)('$agent traces each request once, on both protocols, when $calls.name', async ({ agent, calls }) => {
    const { requests, spans } = await traceWith(agent, await calls())
    const root = spans.find(({ parent }) => !parent)
    const spansOf = (path) => spans.filter(({ url }) => url?.endsWith(path))
    const headersOf = (path) => requests.find(({ url }) => url === path)?.headers
    expect(spans.filter(({ url }) => url && !/\/http[12]\/[\w-]+$/.test(url))).toEqual([])

    for (const protocol of ['http1', 'http2']) {
      const expectOneSpan = (name, span) => {
        const path = `/${protocol}/${name}`
        expect.soft(spansOf(path), path).toMatchObject([{ parent: root.id, ...span }])
      }

      // The server continues the trace from the request's own span.
      for (const [name, method] of Object.entries({ first: 'GET', second: 'GET', post: 'POST' })) {
        const traceparent = headersOf(`/${protocol}/${name}`)?.traceparent
        expect.soft(traceparent, `${protocol} ${name}`).toMatch(ONE_TRACEPARENT)
        expectOneSpan(name, { id: traceparent?.split('-')[2], method, status: 200, failed: false })
      }

      // A trace context that the request already has is the only one sent.
      expect.soft(headersOf(`/${protocol}/telemetry`).traceparent, protocol).toMatch(ONE_TRACEPARENT)
      expectOneSpan('telemetry', { failed: false })
      const { traceparent, tracestate } = headersOf(`/${protocol}/own`)
      expect.soft([traceparent, tracestate], protocol).toEqual([`00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`, undefined])

      // A caller that leaves is no failure. Running out of time is, and so is a broken connection.
      for (const name of ['endless-abort', 'endless-sse']) expectOneSpan(name, { status: 200, failed: false })
      for (const name of ['endless-timeout', 'cut', 'refused']) expectOneSpan(name, { failed: true })
    }
    expect.soft(spansOf('/connecting')).toMatchObject([{ url: expect.stringContaining('/http1/'), failed: false }])
  })
})
