import { type Context, HttpResponse, InvalidRequestError, ParseError } from 'shallot-http'
import { within } from 'shallot-http/kit'
import type { RetryAfterOptions } from './options.js'

/** How much of a streamed body is read for `waitFor`, in bytes, and for how many milliseconds. */
const MOST_BYTES = 65_536
const PATIENCE = 1000

export type WaitFor = NonNullable<RetryAfterOptions['waitFor']>

/** The milliseconds that the user's `waitFor` reads in `response`, if it calls it a refusal. */
export async function askWaitFor(ctx: Context, waitFor: WaitFor, response: HttpResponse): Promise<number | undefined> {
  const readable = response.stream ? await bufferedCopyOf(response) : response.clone()
  if (!readable) return undefined
  const body = offerData(ctx, readable, response.data)
  let wait: unknown
  try {
    wait = await waitFor({ response: readable })
  } catch (cause) {
    // A gateway's error page is no fault of the hook's, and its status and headers still count.
    if (body.wasNotJson || cause instanceof ParseError || (cause as Error)?.name === 'SyntaxError') return undefined
    throw new InvalidRequestError(`retryAfter(): \`waitFor\` threw on a ${response.status} response. See \`cause\``, {
      cause,
    })
  }
  if (wait === undefined || wait === null) return undefined
  // A reset time minus the time now can fall just below zero.
  if (typeof wait === 'number' && Number.isFinite(wait)) return Math.max(0, wait)
  const got = typeof wait === 'number' ? wait : typeof wait
  throw new InvalidRequestError(
    `retryAfter(): \`waitFor\` must return a finite number of milliseconds or undefined, not ${got}`,
  )
}

/**
 * Gives the hook's own copy a `data`, parsed only if it is read. The client's edge would take one on the real response
 * as final, and skip `responseType` and `mapData`. `given` is what a layer further in has put there.
 */
function offerData({ options }: Context, copy: HttpResponse, given: unknown): { wasNotJson: boolean } {
  const body = { wasNotJson: false }
  let data = given
  const parse = (): unknown => {
    const text = copy.text()
    try {
      return (options.parseJson ?? JSON.parse)(text)
    } catch {
      body.wasNotJson = true
      return text || undefined
    }
  }
  Object.defineProperty(copy, 'data', {
    get: () => (data ??= parse()),
    set: (value) => {
      data = value
    },
  })
  return body
}

/** Puts the hook's wait where an error's `retryAfterMs`, `retry()` and a stream's reconnect all look for one. */
export function publishWait({ status, headers }: HttpResponse, ms: number): void {
  if (status >= 400) headers.set('retry-after-ms', String(Math.min(Math.ceil(ms), Number.MAX_SAFE_INTEGER)))
}

/** Keeps a cache further out from storing a refusal that looks like an answer, or dropping a good copy for it. */
export function markAsRefusal({ request }: Context, response: HttpResponse): void {
  if (request.readOnly && response.status !== 429 && response.status < 500) response.meta.synthetic = true
}

/** Leaves the caller's stream whole. A success of unknown length may be a live feed, which must not be held up. */
async function bufferedCopyOf(response: HttpResponse): Promise<HttpResponse | undefined> {
  const { status, statusText, headers, url, redirected, meta, request } = response
  if (status < 400 && !(Number(headers.get('content-length') ?? Infinity) <= MOST_BYTES)) return undefined
  const body = await readShort(response.clone().stream as ReadableStream<Uint8Array>)
  return (
    body && Object.assign(new HttpResponse({ status, statusText, headers, body, url, redirected, meta }), { request })
  )
}

/** `undefined` if the stream is long, slow or broken. */
async function readShort(stream: ReadableStream<Uint8Array>): Promise<Uint8Array | undefined> {
  const reader = stream.getReader()
  const readAll = async (): Promise<Uint8Array | undefined> => {
    const bytes = new Uint8Array(MOST_BYTES)
    for (let length = 0; ; ) {
      const { done, value } = await reader.read()
      if (done) return bytes.slice(0, length)
      if (length + value.length > MOST_BYTES) return undefined
      bytes.set(value, length)
      length += value.length
    }
  }
  // The caller meets an error in its own half.
  const body = await within(PATIENCE, readAll(), () => undefined).catch(() => undefined)
  // Not awaited, since one half of a split stream is cancelled only when the other is.
  reader.cancel().catch(() => {})
  return body
}
