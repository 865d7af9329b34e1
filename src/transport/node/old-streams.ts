// Bodies that only Node has: streams that can be piped but not iterated, and the npm package `form-data`, which is one.
import type { PassThrough, Readable } from 'node:stream'
import { InvalidRequestError } from '../../errors/request.js'
import { ignore } from '../../message/callbacks.js'
import { isPiped } from '../../message/object-body.js'
import type { HttpRequest } from '../../message/request.js'
import { builtin } from './builtin.js'

interface OldStream extends Pick<Readable, 'pipe' | 'on' | 'readable'> {
  readableEncoding?: string | null
  errored?: unknown
  destroy?(): void
  _readableState?: { endEmitted?: boolean }
  /** `form-data` sets this once it has begun to flow. */
  _released?: boolean
  _streams?: { source?: OldStream }[]
}

interface FileStream {
  path?: string | Buffer
  start?: number
  end?: number
  readableEncoding?: string | null
}

interface PackageForm extends OldStream {
  getBoundary(): string
  getBuffer(): Uint8Array
  _overheadLength: number
  _valueLength: number
  _valuesToMeasure: FileStream[]
  _lastBoundary(): string
}

// A stream whose request never left can be passed again, and what was piped from it must not be lost.
const piped = new WeakMap<OldStream, PassThrough>()

/** Gives an old-style stream as a body that every layer and transport knows, and any other body as it is. */
export function modernize(body: unknown, request: HttpRequest): unknown {
  if (!isPiped(body) || Symbol.asyncIterator in Object(body)) return body
  const source = body as OldStream
  // A form waits for ever for a part that has ended. One that failed is left to report its own error.
  const isSpent = hasEnded(source) || partsOf(source).some((part) => hasEnded(part) && !part.errored)
  if (isSpent && !piped.has(source)) {
    throw new InvalidRequestError('`body` is or holds a stream that was already read. Make a new one', { request })
  }
  if (!('getBoundary' in source)) return pipe(source)

  const form = source as PackageForm
  const { headers } = request
  // The caller's subtype stands, such as `multipart/related`, but only the form knows its boundary.
  const given = headers.get('content-type') ?? ''
  const type = /^multipart\//i.test(given) ? given : 'multipart/form-data'
  if (!type.includes(form.getBoundary()) || type !== given) {
    headers.set('content-type', `${type.replace(/;\s*boundary=[^;]*/i, '')}; boundary=${form.getBoundary()}`)
  }
  // A form with no stream in it stays unread, so it can be retried, redirected and queued.
  if (!isSpent && form._streams && partsOf(form).length === 0) return bytesOf(form, request)
  const length = lengthOf(form)
  if (length !== undefined && !headers.has('content-length')) headers.set('content-length', String(length))
  return pipe(form)
}

const hasEnded = (stream: OldStream): boolean =>
  !!(stream._released || stream.readable === false || stream._readableState?.endEmitted)

/** The streams in a form. */
const partsOf = (form: OldStream): OldStream[] => form._streams?.flatMap((part) => part?.source ?? []) ?? []

/** An old stream and those in it, unless a call or somebody else has begun to read it. */
export function oldStreamsOf(stream: object): object[] {
  const source = stream as OldStream
  return piped.has(source) || hasEnded(source) ? [] : [source, ...partsOf(source)]
}

function bytesOf(form: PackageForm, request: HttpRequest): Uint8Array {
  try {
    return form.getBuffer()
  } catch (cause) {
    const reason = '`body` is a `form-data` form with a value that is not a string, a number, a Buffer or a stream'
    throw new InvalidRequestError(reason, { request, cause })
  }
}

/** At once, since an old stream does not wait for a reader. */
function pipe(source: OldStream): PassThrough {
  const earlier = piped.get(source)
  if (earlier) return earlier
  // In object mode, a chunk that is not text or bytes reaches the check that names it.
  const made = new (builtin('node:stream').PassThrough)({ objectMode: true, highWaterMark: 1 })
  piped.set(source, made)
  // A form does not close the files in it.
  const parts = partsOf(source)
  made.on('error', ignore).on('close', () => {
    for (const stream of [source, ...parts]) stream.destroy?.()
  })
  source.on('error', (error) => made.destroy(error))
  source.on('close', () => made.writableEnded || made.destroy())
  // Nor does it notice that one of them was destroyed.
  for (const part of parts) {
    part.on('close', () => part._readableState?.endEmitted === false && made.destroy(part.errored as Error | undefined))
  }
  source.pipe(made)
  return made
}

/**
 * Many servers refuse a chunked upload. The form's own `getLength` answers too late for the headers, and is wrong for a
 * stream that it cannot measure.
 */
function lengthOf(form: PackageForm): number | undefined {
  try {
    const known = form._overheadLength + form._valueLength + Buffer.byteLength(form._lastBoundary())
    const length = form._valuesToMeasure.reduce((sum, part) => sum + fileLength(part), known)
    return Number.isInteger(length) ? length : undefined
  } catch {
    // Another package's form, with other insides.
    return undefined
  }
}

/** How many bytes a file's stream will give, or NaN if that cannot be known. */
export function fileLength({ path = '', start = 0, end = Infinity, readableEncoding }: FileStream): number {
  // A file that is read as text, such as base64, is sent in more or fewer bytes than it has.
  if (readableEncoding) return Number.NaN
  try {
    const file = builtin('node:fs').statSync(path)
    return file.isFile() && file.size > 0 ? Math.max(Math.min(file.size, end + 1) - start, 0) : Number.NaN
  } catch {
    // Not a file, or a missing one, which reading reports.
    return Number.NaN
  }
}
