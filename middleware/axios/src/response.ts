import type { Readable } from 'node:stream'
import { AxiosHeaders, type AxiosResponse, type InternalAxiosRequestConfig } from 'axios'
import { HttpError, type HttpResponse } from 'shallot-http'
import { bufferOf } from './download.js'
import { requestOf, toAxiosError } from './errors.js'
import { isLikeBrowser } from './runtime.js'

export const isAccepted = ({ validateStatus }: InternalAxiosRequestConfig, status: number): boolean =>
  !validateStatus || validateStatus(status)

/** Tells the status of the call to `url` from that of a call that a layer made, such as one for a token. */
export function isAnswerTo(url: string): (error: unknown) => error is HttpError {
  return (error): error is HttpError =>
    error instanceof HttpError && error.response.request?.route === url.replace(/[?#].*/s, '')
}

/** The response before `transformResponse`. `onClose` is called when a streamed body is over. */
export async function toAxiosResponse(
  answer: HttpResponse,
  config: InternalAxiosRequestConfig,
  onClose: () => void,
): Promise<AxiosResponse> {
  const { status, statusText } = answer
  const headers = new AxiosHeaders(Object.fromEntries(answer.headers))
  if (answer.headers.has('set-cookie')) headers.set('set-cookie', answer.headers.getSetCookie())
  const data = config.responseType === 'stream' ? streamOf(answer, config, onClose) : await dataOf(answer, config)
  return { data, status, statusText, headers, config, request: requestOf(config, answer.url) }
}

async function dataOf(
  answer: HttpResponse,
  { responseType, responseEncoding }: InternalAxiosRequestConfig,
): Promise<unknown> {
  if (!isLikeBrowser()) {
    const buffer = await bufferOf(answer)
    if (responseType === 'arraybuffer') return buffer
    // On Node, axios gives text even for 'blob' and 'document'.
    const text = buffer.toString(responseEncoding as BufferEncoding | undefined)
    return !responseEncoding || responseEncoding === 'utf8' ? text.replace(/^\uFEFF/, '') : text
  }
  const type = answer.headers
    .get('content-type')
    ?.replace(/\s*;.*/, '')
    .toLowerCase()
  if (responseType === 'arraybuffer') return answer.bytes().buffer
  if (responseType === 'blob') return new Blob([answer.bytes()], { type })
  if (responseType !== 'document') return answer.text()
  if (type === 'text/html') return new DOMParser().parseFromString(answer.text(), type)
  return /[/+]xml$/.test(type ?? '/xml') ? new DOMParser().parseFromString(answer.text(), 'application/xml') : null
}

/** A Node stream on Node, and a web stream elsewhere. Either fails with an `AxiosError`. */
function streamOf(
  answer: HttpResponse,
  config: InternalAxiosRequestConfig,
  onClose: () => void,
): Readable | ReadableStream<Uint8Array> {
  // The client has already read the body of an error.
  const reader = (answer.stream ?? new Blob([answer.bytes()]).stream()).getReader()
  reader.closed.then(onClose, onClose)
  const read = () => reader.read().catch((error) => Promise.reject(toAxiosError(error, config)))
  // An import would break a browser's bundle.
  const node = isLikeBrowser() ? undefined : process.getBuiltinModule('node:stream')
  if (!node) {
    return new ReadableStream({
      pull: (output) => read().then(({ done, value }) => (done ? output.close() : output.enqueue(value))),
      cancel: (reason) => reader.cancel(reason),
    })
  }
  return new node.Readable({
    read() {
      read().then(
        ({ done, value }) => this.push(done ? null : value),
        (error) => this.destroy(error),
      )
    },
    destroy(error, callback) {
      const finish = (): void => callback(error)
      reader.cancel().then(finish, finish)
    },
  })
}
