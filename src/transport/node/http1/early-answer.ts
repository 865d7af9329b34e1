import type { Socket } from 'node:net'

type Written = (error?: Error | null) => void

const READ_WAIT = 100

/**
 * A server that refuses an upload answers and closes. The next write then fails, and Node destroys the socket with the
 * answer unread. So such a failure is held back while the socket is read, which usually ends it first.
 */
export function readBeforeFailing(socket: Socket): void {
  const { _write: write, _writev: writev } = socket
  const held =
    (written: Written): Written =>
    (error) => {
      const code = (error as NodeJS.ErrnoException | undefined)?.code
      if ((code !== 'EPIPE' && code !== 'ECONNRESET') || socket.destroyed) return written(error)
      const timer = setTimeout(() => setImmediate(written, error), READ_WAIT)
      socket.once('close', () => clearTimeout(timer))
    }
  socket._write = (chunk, encoding, written) => write.call(socket, chunk, encoding, held(written))
  if (writev) socket._writev = (chunks, written) => writev.call(socket, chunks, held(written))
}
