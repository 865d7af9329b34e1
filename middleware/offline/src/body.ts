import { type Context, InvalidRequestError, serializeBody } from 'shallot-http'
import { readBlob } from 'shallot-http/kit'

type StoredBlob = { base64: string; type: string }
type StoredPart = { name: string; text: string } | ({ name: string; filename: string } & StoredBlob)

/** A request body as plain JSON. */
export type StoredBody =
  | { kind: 'json' | 'text' | 'query'; text: string }
  | { kind: 'bytes'; base64: string }
  | ({ kind: 'blob' } & StoredBlob)
  | { kind: 'form'; parts: StoredPart[] }

export function storeBody(ctx: Context): StoredBody | undefined | Promise<StoredBody> {
  const { body } = ctx.request
  const serialized = serializeBody(ctx)
  const content = serialized?.content
  if (content === undefined) return undefined
  if (typeof content === 'string') {
    return {
      kind: typeof body === 'string' ? 'text' : serialized?.contentType?.includes('urlencoded') ? 'query' : 'json',
      text: content,
    }
  }
  // Told by shape, since a test's DOM or another realm has classes of its own.
  if (ArrayBuffer.isView(content)) return { kind: 'bytes', base64: toBase64(content) }
  if (globalThis.navigator?.product === 'ReactNative') {
    const reason =
      'offline() cannot store a Blob or a form in React Native, which cannot rebuild one. Send bytes or JSON'
    throw new InvalidRequestError(reason, { request: ctx.request })
  }
  if ('size' in content) return storeBlob(content).then((blob) => ({ kind: 'blob', ...blob }))
  const parts: (StoredPart | Promise<StoredPart>)[] = []
  ;(content as FormData).forEach((value, name) => {
    if (typeof value === 'string') parts.push({ name, text: value })
    else parts.push(storeBlob(value).then((blob) => ({ name, filename: value.name, ...blob })))
  })
  return Promise.all(parts).then((stored) => ({ kind: 'form', parts: stored }))
}

/** A body of the kind that the caller gave, so that inner layers treat it as they did the first time. */
export function restoreBody(body: StoredBody | undefined): unknown {
  if (body === undefined) return undefined
  switch (body.kind) {
    case 'text':
      return body.text
    case 'json':
      return restoreJson(body.text)
    case 'query':
      return new URLSearchParams(body.text)
    case 'bytes':
      return fromBase64(body.base64)
    case 'blob':
      return restoreBlob(body)
    case 'form': {
      const form = new FormData()
      for (const part of body.parts) {
        if ('text' in part) form.append(part.name, part.text)
        else form.append(part.name, restoreBlob(part), part.filename)
      }
      return form
    }
  }
}

/** What parsing would change, such as the digits of a big integer, stays text. */
function restoreJson(text: string): unknown {
  const value: unknown = JSON.parse(text)
  return typeof value === 'object' && value !== null && JSON.stringify(value) === text ? value : text
}

async function storeBlob(blob: Blob): Promise<StoredBlob> {
  return { base64: toBase64(new Uint8Array(await readBlob(blob))), type: blob.type }
}

const restoreBlob = ({ base64, type }: StoredBlob): Blob => new Blob([fromBase64(base64)], { type })

function toBase64(bytes: Uint8Array): string {
  let binary = ''
  // In pieces, since a call takes only so many arguments.
  for (let at = 0; at < bytes.length; at += 8192) binary += String.fromCharCode(...bytes.subarray(at, at + 8192))
  return btoa(binary)
}

function fromBase64(base64: string): Uint8Array<ArrayBuffer> {
  const binary = atob(base64)
  return new Uint8Array(binary.length).map((_, at) => binary.charCodeAt(at))
}
