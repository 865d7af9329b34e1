// An object with streams in it, as `multipart/form-data`. A `FormData` cannot hold them.
import { closeUnread, isOneShot, muteErrors, readSource, refuseBody, refuseIfSpent } from '../../message/body-source.js'
import { handled } from '../../message/callbacks.js'
import { type ArrayStyle, addFields, isPiped } from '../../message/object-body.js'
import type { HttpRequest } from '../../message/request.js'
import { encodeMultipart } from '../multipart.js'
import { sizeOf } from '../upload-progress.js'
import { readParts } from './body-parts.js'
import { builtin } from './builtin.js'
import { typeOfFile } from './file-types.js'
import { fileLength, modernize, oldStreamsOf } from './old-streams.js'

const isStream = (value: unknown): value is object => isOneShot(value) || isPiped(value)
// A class's instance may lead anywhere, such as to a database's socket. Another realm has an `Object` of its own.
const isPlain = (value: unknown): value is object =>
  Array.isArray(value) ||
  (typeof value === 'object' && !!value && !Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value))

/** The streams in a body, at any depth of plain objects and arrays. */
export function streamsIn(body: unknown): object[] {
  const streams: object[] = []
  const values = new Set([body])
  for (const value of values) {
    if (isStream(value)) streams.push(...(isOneShot(value) ? [value] : oldStreamsOf(value)))
    else if (isPlain(value)) {
      // By descriptor, so that no getter runs.
      for (const { value: member } of Object.values(Object.getOwnPropertyDescriptors(value))) values.add(member)
    }
  }
  return streams
}

const streamsInForm = (body: unknown, { headers }: HttpRequest): object[] =>
  /^multipart\/form-data/i.test(headers.get('content-type') ?? '') && !isStream(body) ? streamsIn(body) : []

/** Gives a body that only Node has as one that the layers can take, and any other body as it is. */
export function adaptBody(body: unknown, request: HttpRequest, arrays: ArrayStyle | undefined): unknown {
  if (isStream(body)) return modernize(body, request)
  const streams = streamsInForm(body, request)
  // An old-style stream does not wait to be read.
  if (!streams.every(isOneShot)) return toStream(body, request, arrays)
  streams.forEach(muteErrors)
  if (streams.length > 0) request.replayable = false
  return body
}

/** Turns a form with streams into one stream. That waits for the trip, since layers may rename or add fields. */
export function encodeBody(request: HttpRequest, arrays: ArrayStyle | undefined): void {
  if (streamsInForm(request.body, request).length > 0) request.body = toStream(request.body, request, arrays)
}

function toStream(body: unknown, request: HttpRequest, arrays: ArrayStyle | undefined): object {
  // An empty file keeps each stream's place while the form is encoded.
  const sources = new Map<unknown, object>()
  const standIn = (value: unknown): unknown => {
    if (!isStream(value)) {
      if (!isPlain(value) || 'toJSON' in value) return value
      if (Array.isArray(value)) return value.map(standIn)
      return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, standIn(member)]))
    }
    const file = emptyFileFor(value)
    sources.set(file, value)
    return file
  }
  const form = new FormData()
  try {
    addFields(form, standIn(body), arrays)
  } catch (cause) {
    throw refuseBody('cannot be written as multipart/form-data', request, cause)
  }
  for (const [file, given] of sources) {
    const source: object = Object(modernize(given, request))
    muteErrors(source)
    refuseIfSpent(source, request)
    sources.set(file, source)
  }

  const { parts, contentType } = encodeMultipart(form)
  const length = parts.reduce((sum, part) => sum + (sources.has(part) ? lengthOf(sources.get(part)) : sizeOf(part)), 0)
  request.headers.set('content-type', contentType)
  // Many servers refuse a chunked upload.
  if (Number.isInteger(length)) request.headers.set('content-length', String(length))

  const readers = parts.map((part) =>
    sources.has(part) ? readSource(() => sources.get(part), { request }) : readParts([part], request),
  )
  return {
    async *[Symbol.asyncIterator]() {
      for (const reader of readers) yield* reader
    },
    destroy() {
      for (const reader of readers) handled(reader.return(undefined))
      sources.forEach(closeUnread)
    },
  }
}

/** A file with the stream's name and type. The folders are nobody's business. An HTTP message declares its own type. */
function emptyFileFor(stream: object): File {
  const { path, name, headers } = Object(stream)
  const given = Buffer.isBuffer(path) ? String(path) : (path ?? name)
  const fileName = (typeof given === 'string' && builtin('node:path').basename(given)) || 'blob'
  return new File([], fileName, { type: headers?.['content-type'] ?? typeOfFile(fileName) })
}

function lengthOf(stream: unknown): number {
  return stream instanceof builtin('node:fs').ReadStream ? fileLength(stream) : Number.NaN
}
