import { AxiosError, type InternalAxiosRequestConfig } from 'axios'
import type { CallHeaders } from './headers.js'
import { refusal } from './refusals.js'
import { isLikeBrowser } from './runtime.js'

/** The part of the package `form-data` that measures a form. */
interface PackageForm {
  getLength(callback: (error: unknown, length: number) => void): void
}

const isPackageForm = (data: unknown): data is PackageForm => typeof Object(data).getLength === 'function'
const isForm = (data: unknown): data is FormData => typeof FormData !== 'undefined' && data instanceof FormData
const isBlob = (data: unknown): data is Blob => typeof Blob !== 'undefined' && data instanceof Blob

/** The body, as `transformRequest` left it. Its type in `headers` becomes the one that axios would send. */
export async function toBody(config: InternalAxiosRequestConfig, headers: CallHeaders): Promise<unknown> {
  const { data, maxBodyLength = -1 } = config
  const isRead = /^(get|head)$/i.test(config.method ?? 'get')
  if (isLikeBrowser()) {
    if (data === undefined) headers['content-type'] = undefined
    // XMLHttpRequest drops it too.
    if (isRead) return undefined
  }
  // Wrappers give every method a `data` of `{}` or `null`, which says nothing in a GET.
  if (!data || (isRead && (data === '{}' || data === 'null'))) return undefined
  if (isRead) throw refusal(config, 'data', 'A GET or HEAD cannot have a body. Use `params`, or POST')

  let body = typeof data === 'object' ? data : String(data)
  // Only the transport knows the boundary.
  if (isForm(data)) headers['content-type'] = undefined
  else if (!isLikeBrowser()) {
    if (isBlob(data)) headers['content-type'] = data.type || 'application/octet-stream'
    // The client would call a string `text/plain`.
    else if (typeof body === 'string' && !headers['content-type']) body = Buffer.from(body)
  }
  return maxBodyLength > -1 && maxBodyLength < Infinity ? limited(body, maxBodyLength, config) : body
}

async function limited(body: unknown, limit: number, config: InternalAxiosRequestConfig): Promise<unknown> {
  const check = (size: number): void => {
    if (size > limit) throw new AxiosError('Request body larger than maxBodyLength limit', 'ERR_BAD_REQUEST', config)
  }
  const stream = Object(body)
  if (!(Symbol.asyncIterator in stream)) {
    const size = await sizeOf(body)
    if (size === undefined) throw refusal(config, 'maxBodyLength', 'The size of this body cannot be known. Remove it')
    check(size)
    return body
  }
  // Reading reports a failure. Until then, one with no listener would end the process.
  stream.on?.('error', () => {})
  return {
    async *[Symbol.asyncIterator]() {
      let size = 0
      for await (const chunk of stream) {
        size += (await sizeOf(chunk)) ?? 0
        check(size)
        yield chunk
      }
    },
    // A server's incoming request is spared, since its socket must still carry the answer.
    destroy: () => stream.httpVersion || stream.destroy?.(),
  }
}

async function sizeOf(body: unknown): Promise<number | undefined> {
  if (typeof body === 'string') return new TextEncoder().encode(body).length
  if (isBlob(body)) return body.size
  if (isPackageForm(body)) return new Promise((done) => body.getLength((error, size) => done(error ? undefined : size)))
  if (!isForm(body)) return Object(body).byteLength
  // Its values alone: the transport chooses what goes between them.
  const values: FormDataEntryValue[] = []
  body.forEach((value) => void values.push(value))
  return new Blob(values).size
}
