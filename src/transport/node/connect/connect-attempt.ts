import type { Socket } from 'node:net'
import { LONGEST_DELAY } from '../../../pipeline/countdown.js'
import type { Target } from './socket.js'

/** Makes a socket that is ready for requests. */
export type Dial = (target: Target, attempt: ConnectAttempt) => Promise<Socket>

export type OnConnect = (outcome: { socket: Socket; error?: never } | { socket?: never; error: Error }) => void

/** The making of one connection, which may take several sockets: one for each address, or a proxy's and a server's. */
export class ConnectAttempt {
  readonly #sockets = new Set<Socket>()
  readonly #timer: ReturnType<typeof setTimeout> | undefined
  #done: OnConnect | undefined

  constructor(dial: Dial, target: Target, timeout: number | false, done: OnConnect) {
    this.#done = done
    dial(target, this).then((socket) => (this.#done ? this.#end({ socket }) : socket.destroy()), this.fail)
    if (!timeout || timeout > LONGEST_DELAY) return
    const expire = (): void => {
      const error = new Error(`no connection within the \`connectTimeout\` of ${timeout} ms`)
      this.fail(Object.assign(error, { code: 'UND_ERR_CONNECT_TIMEOUT' }))
    }
    // Timers run before sockets are read, so a connection that was made during a pause gets one turn to show.
    this.#timer = setTimeout(() => setImmediate(expire), timeout)
  }

  /** Has `socket` destroyed if the attempt fails. */
  add(socket: Socket): void {
    if (this.#done) this.#sockets.add(socket)
    else socket.destroy()
  }

  readonly fail = (error: Error): void => {
    for (const socket of this.#sockets) socket.destroy()
    this.#end({ error })
  }

  readonly #end: OnConnect = (outcome) => {
    const done = this.#done
    this.#done = undefined
    this.#sockets.clear()
    clearTimeout(this.#timer)
    done?.(outcome)
  }
}
