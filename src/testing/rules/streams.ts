import { type Check, errorOf, gate, inTime, OK } from '../trial.js'

const LINES = ['{"line":1}\n', '{"line":2}\n', '{"line":3}\n']
const WHOLE = LINES.join('')
const HEADERS = { 'content-type': 'application/x-ndjson' }
// How long the server keeps back the end of its stream from a layer that will not answer without it.
const PATIENCE = 250

/** A layer may rewrite a stream, so only a bare remainder shows that it was read from. */
const lacksItsStart = (text: string): boolean => text !== WHOLE && WHOLE.endsWith(text)

/** A stream of `LINES`, which ends only when `mayEnd` has. */
class Source {
  isRead = false
  readonly #closed = gate()
  /** Resolves once the stream has been read to its end, or cancelled. */
  readonly closed = this.#closed.opened
  readonly stream: ReadableStream<Uint8Array>

  constructor(mayEnd?: Promise<void>) {
    const lines = [...LINES]
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      this.isRead = true
      const line = lines.shift()
      if (line) return controller.enqueue(new TextEncoder().encode(line))
      await mayEnd
      controller.close()
      this.#closed.open()
    }
    this.stream = new ReadableStream({ pull, cancel: this.#closed.open }, { highWaterMark: 0 })
  }
}

const RESPONSE_MEND =
  "A `response.stream` is the caller's to read, and has no `text()`. Pass it by, or replace it: `response.stream = response.stream.pipeThrough(...)`."

const leavesResponseStream: Check = {
  rule: 'streams',
  mend: RESPONSE_MEND,
  async run(trial) {
    const end = gate()
    let isHeldBack = false
    let timer: ReturnType<typeof setTimeout> | undefined
    const { client } = trial.connect({
      reply() {
        timer ??= setTimeout(() => {
          isHeldBack = true
          end.open()
        }, PATIENCE)
        return { headers: HEADERS, body: new Source(end.opened).stream }
      },
    })

    const { stream } = await client.stream(trial.path).finally(() => clearTimeout(timer))
    end.open()
    const text = await inTime(trial.timeout, 'reading the stream', new Response(stream).text())
    if (timer === undefined) return undefined
    if (lacksItsStart(text)) return 'it consumed the response stream, and the caller lost data'
    return isHeldBack ? 'it held a streamed response back until the stream had ended' : undefined
  },
}

const passesCancelOn: Check = {
  rule: 'streams',
  mend: `${RESPONSE_MEND} A \`clone()\` or \`tee()\` that nobody reads holds the connection.`,
  async run(trial) {
    const source = new Source()
    const { client, calls } = trial.connect({ reply: [{ headers: HEADERS, body: source.stream }, OK] })
    const { stream } = await client.stream(trial.path)
    await stream.cancel()
    if (calls.length > 0) await inTime(trial.timeout, "after the caller's cancel, the server's stream", source.closed)
    return undefined
  },
}

const leavesRequestStream: Check = {
  rule: 'streams',
  mend: 'Unless `ctx.request.replayable`, the body can be read only once. Leave it alone, refuse the call, or put what you read in `ctx.request.body`.',
  async run(trial) {
    const source = new Source()
    const { client, calls } = trial.connect()
    const error = await errorOf(client.post(trial.path, source.stream, { headers: HEADERS }))
    const [sent] = calls
    // A layer that cannot work with a stream may say so, if it leaves the stream whole.
    if (!sent && !source.isRead) return undefined
    if (error) return `it consumed the request's stream (${error})`
    const text = sent?.text() ?? WHOLE
    return lacksItsStart(text) ? "the server lost data from the request's stream" : undefined
  },
}

export const streamChecks: Check[] = [leavesResponseStream, passesCancelOn, leavesRequestStream]
