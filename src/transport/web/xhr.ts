import type { Context } from '../../pipeline/types.js'
import { noteUpload } from '../upload-progress.js'

/** As much of a `Response` as the transport reads. */
export interface ResponseLike extends Pick<Response, 'status' | 'statusText' | 'url' | 'redirected'> {
  type?: string
  headers: Iterable<[string, string]>
  body: ReadableStream<Uint8Array> | null
  arrayBuffer?(): Promise<ArrayBuffer>
}

/** XMLHttpRequest always follows redirects and sends the page's cookies. A call that forbids either goes without progress. */
export function wantsXhr({ onUploadProgress, redirect = 'follow', fetchOptions }: Context['options']): boolean {
  return (
    !!(onUploadProgress && globalThis.XMLHttpRequest) && redirect === 'follow' && fetchOptions?.credentials !== 'omit'
  )
}

/**
 * As fetch, but through XMLHttpRequest, which alone tells a page how far an upload has come. `onOwnError` hears of a
 * failure in the caller's own callback. With `readLines`, the body is read as text, and passed on as it arrives.
 */
export function sendByXhr(
  ctx: Context,
  { headers, body: content, credentials }: RequestInit,
  onOwnError: (error: unknown) => void,
  readLines?: (text: string, isLast: boolean) => Uint8Array,
): Promise<ResponseLike> {
  const { href, method } = ctx.request
  const xhr = new XMLHttpRequest()
  let output: ReadableStreamDefaultController<Uint8Array>
  let unsubscribe: (() => void) | undefined
  let isOver = false

  return new Promise((resolve, reject) => {
    const end = (): void => {
      isOver = true
      unsubscribe?.()
    }
    const cancel = (): void => {
      if (isOver) return
      end()
      xhr.abort()
    }
    const start = (controller: typeof output): void => {
      output = controller
    }
    const body = new ReadableStream<Uint8Array>({ start, cancel })
    const fail = (error: unknown): void => {
      if (isOver) return
      reject(error)
      output.error(error)
      cancel()
    }
    const read = (isLast: boolean): void => {
      if (isOver) return
      const url = xhr.responseURL || href
      const lines = (xhr.getAllResponseHeaders() ?? '').matchAll(/^(.+?): (.*)/gm)
      const headers = Array.from(lines, ([, name = '', value = '']): [string, string] => [name, value])
      resolve({ status: xhr.status, statusText: xhr.statusText ?? '', url, redirected: url !== href, headers, body })
      const bytes = readLines ? readLines(xhr.responseText, isLast) : new Uint8Array(xhr.response ?? 0)
      if (bytes.length > 0) output.enqueue(bytes)
      if (!isLast) return
      output.close()
      end()
    }

    xhr.open(method, href)
    xhr.responseType = readLines ? 'text' : 'arraybuffer'
    // Left alone otherwise, since React Native sends cookies by default.
    if (credentials === 'include' || credentials === 'omit') xhr.withCredentials = credentials === 'include'
    for (const [name, value] of headers as [string, string][]) xhr.setRequestHeader(name, value)
    // A listener here makes a page ask the server's leave first, so there is one only when it is wanted.
    if (ctx.options.onUploadProgress) {
      xhr.upload.onprogress = ({ loaded, total }) => {
        try {
          noteUpload(ctx, loaded, total || undefined)
        } catch (error) {
          onOwnError(error)
          fail(error)
        }
      }
    }
    if (readLines) xhr.onreadystatechange = () => xhr.status && xhr.readyState > 1 && xhr.readyState < 4 && read(false)
    xhr.onload = () => read(true)
    xhr.onerror = xhr.ontimeout = xhr.onabort = () => fail(new TypeError('Network request failed'))
    unsubscribe = ctx.onAbort(fail)
    if (!isOver) xhr.send((content ?? null) as XMLHttpRequestBodyInit)
  })
}
