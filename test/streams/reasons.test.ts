import { createClient, ParseError } from 'shallot-http'
import { ndjson, sse } from 'shallot-http/streams'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { failureOf, serve } from '../support/server.js'
import { transports } from '../support/transports.js'
import { all, EVENTS } from './bodies.js'

const JSON_TYPE = { 'content-type': 'application/json' }
const ERROR = { padding: 'x'.repeat(300), error: { message: 'No quota for hush-key' } }
const INDENTED = JSON.stringify(ERROR, null, 2)
const REASON = 'No quota for REDACTED'

describe.each(transports)('over $name', ({ transport }) => {
  async function start(handler) {
    const { url } = await serve((_, response, count) => handler(response, count))
    return createClient({ baseUrl: url, transport: transport(), headers: { authorization: 'Bearer hush-key' } })
  }
  const answering = (headers, body, status = 200) => start((response) => response.writeHead(status, headers).end(body))

  test.each([
    [JSON_TYPE, JSON.stringify(ERROR)],
    [EVENTS, JSON.stringify(ERROR)],
    [EVENTS, INDENTED],
    [{}, INDENTED],
    [{}, 'Error: No quota for hush-key'],
    [{ 'content-type': 'text/html' }, '<html>\n<p>No quota for hush-key'],
  ])("an error in place of events shows the server's reason (%#)", async (headers, body) => {
    const error = await failureOf(all(sse(await answering(headers, body), '/')))
    expect(error).toBeInstanceOf(ParseError)
    expect(error.message).toContain(REASON)
    expect(error.response.text()).toBe(body)
  })

  test('an error that stays open does not hold up the failure', async () => {
    const api = await start((response) => response.writeHead(200).write(INDENTED))
    expect((await failureOf(all(sse(api, '/')))).message).toContain(REASON)
  })

  test('an error after the last event does not pass for the end', async () => {
    const got = []
    const api = await answering(EVENTS, `data: a\n\n${INDENTED}`)
    expect((await failureOf(all(sse(api, '/', { method: 'POST' }), got))).message).toContain(REASON)
    expect(got).toMatchObject([{ data: 'a' }])
  })

  test.each([{}, EVENTS])('events are read with %o, past unknown fields and an empty connection', async (headers) => {
    const bodies = ['other: 1\ndata: a\n\n', '', 'data: b\n\nping\n']
    const api = await start((response, count) =>
      response.writeHead(count > 3 ? 204 : 200, headers).end(bodies[count - 1]),
    )
    expect(await all(sse(api, '/', { reconnectDelay: 1 }))).toMatchObject([{ data: 'a' }, { data: 'b' }])
  })

  test('an empty answer with no content type is not taken for events', async () => {
    expect((await failureOf(all(sse(await answering({}, ''), '/')))).message).toMatch(/no content type.*empty/)
  })

  test.each([
    [JSON_TYPE, INDENTED],
    [JSON_TYPE, '{"message":"No quota for hush-key"}'],
    [{}, `{"id":1}\n${JSON.stringify(ERROR)}`],
  ])("an error in place of lines shows the server's reason (%#)", async (headers, body) => {
    const values = ndjson(await answering(headers, body), '/', { schema: z.object({ id: z.number() }) })
    expect((await failureOf(all(values))).message).toContain(REASON)
  })

  test('some of the lines do not pass for all of them', async () => {
    const api = await answering({ 'content-range': 'bytes 0-3/8' }, '1\n2\n', 206)
    expect((await failureOf(all(ndjson(api, '/')))).message).toContain('only bytes 0 to 3 of 8')
    expect(await all(ndjson(api, '/', { headers: { range: 'bytes=0-3' } }))).toEqual([1, 2])
  })
})
