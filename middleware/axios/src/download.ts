import type { InternalAxiosRequestConfig } from 'axios'
import type { HttpResponse } from 'shallot-http'
import { isLikeBrowser } from './runtime.js'

/**
 * On Node, axios's `timeout` runs until the headers, and from then on limits silence. The client does the same for a
 * stream alone, so a download becomes one. Other calls do not, since layers cannot share or retry a stream's body.
 */
export function isTimedDownload({
  timeout,
  responseType = 'json',
  onDownloadProgress,
}: InternalAxiosRequestConfig): boolean {
  const isDownload = !!onDownloadProgress || ['arraybuffer', 'blob', 'stream'].includes(responseType)
  return isDownload && Number(timeout) > 0 && !isLikeBrowser()
}

/** The whole body, whether or not it was streamed. */
export async function bufferOf(answer: HttpResponse): Promise<Buffer> {
  const reader = answer.stream?.getReader()
  if (!reader) return Buffer.from(answer.bytes().buffer)
  const chunks: Uint8Array[] = []
  for (let next = await reader.read(); !next.done; next = await reader.read()) chunks.push(next.value)
  return Buffer.concat(chunks)
}
