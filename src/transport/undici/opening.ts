import type { Socket } from 'node:net'
import { LONGEST_DELAY } from '../../pipeline/countdown.js'
import { givenUp } from './agents.js'
import type { UndiciTransportOptions } from './options.js'

/** The most milliseconds that an opening may take. */
export function connectTimeoutOf({ connectTimeout, tls }: UndiciTransportOptions): number | false {
  return connectTimeout ?? (Number(tls?.timeout) || false)
}

/** The link between a request and the connection that is being made for it. It holds nothing of the call. */
export class Demand {
  isWithdrawn = false
  opening: Opening | undefined = undefined
  /** The name of the error with which undici then fails the request. */
  stoppedBy: string | undefined = undefined

  /** undici cannot drop a request that is connecting: the socket would stay, and keep the process alive. */
  withdraw(): void {
    this.isWithdrawn = true
    this.opening?.fail(givenUp(this.stoppedBy))
  }
}

/** The making of one connection, which may take several sockets: one for each address, or a proxy's and a server's. */
export class Opening {
  readonly #sockets = new Set<Socket>()
  readonly #timer: ReturnType<typeof setTimeout> | undefined
  #done: ((error: Error | null, socket: Socket | null) => void) | undefined

  constructor(timeout: number | false, done: (error: Error | null, socket: Socket | null) => void) {
    this.#done = done
    if (!timeout || timeout > LONGEST_DELAY) return
    const expire = (): void => {
      const error = new Error(`no connection within the \`connectTimeout\` of ${timeout} ms`)
      this.fail(Object.assign(error, { code: 'UND_ERR_CONNECT_TIMEOUT' }))
    }
    // Timers run before sockets are read, so a connection that was made during a pause gets one turn to show.
    this.#timer = setTimeout(() => setImmediate(expire), timeout)
  }

  /** Has `socket` destroyed if the opening fails. */
  add(socket: Socket): void {
    if (this.#done) this.#sockets.add(socket)
    else socket.destroy()
  }

  readonly succeed = (socket: Socket): void => {
    if (this.#done) this.#end(null, socket)
    else socket.destroy()
  }

  readonly fail = (error: Error): void => {
    for (const socket of this.#sockets) socket.destroy()
    this.#end(error, null)
  }

  #end(error: Error | null, socket: Socket | null): void {
    const done = this.#done
    this.#done = undefined
    this.#sockets.clear()
    clearTimeout(this.#timer)
    done?.(error, socket)
  }
}
