import type { ClientHttp2Stream } from 'node:http2'
import { lengthMismatch } from './fields.js'

/** Writes `body` as fast as the server takes it, and stops when the stream closes. `length` is the announced size. */
export async function upload(
  stream: ClientHttp2Stream,
  body: AsyncIterable<Uint8Array>,
  length: number | undefined,
): Promise<void> {
  const isShut = (): boolean => stream.closed || stream.destroyed
  let wake: (() => void) | undefined
  stream.on('drain', () => wake?.()).on('close', () => wake?.())
  let size = 0
  for await (const chunk of body) {
    if (isShut()) return
    size += chunk.length
    if (length !== undefined && size > length) throw lengthMismatch()
    if (chunk.length > 0 && !stream.write(chunk)) {
      await new Promise<void>((resolve) => {
        wake = resolve
      })
      if (isShut()) return
    }
  }
  if (isShut()) return
  if (length !== undefined && size !== length) throw lengthMismatch()
  stream.end()
}
