import { asyncIterator } from './async-iterator.js'
import { standIn } from './stand-in.js'

interface Controller<Chunk> {
  enqueue(chunk: Chunk): void
  close(): void
  error(error: unknown): void
}

interface Source<Chunk> {
  start?(controller: Controller<Chunk>): void
  pull?(controller: Controller<Chunk>): unknown
  cancel?(reason: unknown): unknown
}

type Read<Chunk> = { done: true; value: undefined } | { done: false; value: Chunk }

interface Reader<Chunk> {
  closed: Promise<void>
  read(): Promise<Read<Chunk>>
  cancel(reason?: unknown): Promise<void>
  releaseLock(): void
}

/** The reading side of a web stream, for a runtime that has none. It pulls only while a read is waiting. */
export class PullStream<Chunk> {
  locked = false
  readonly #source: Source<Chunk>
  readonly #controller: Controller<Chunk>
  readonly #closed: Promise<void>
  readonly #chunks: Chunk[] = []
  readonly #reads: { resolve(read: Read<Chunk>): void; reject(error: unknown): void }[] = []
  #settle!: { resolve(): void; reject(error: unknown): void }
  #isEnded = false
  #failure: { error: unknown } | undefined
  #isPulling = false
  #mustPullAgain = false

  constructor(source: Source<Chunk> = {}) {
    this.#source = source
    this.#closed = new Promise((resolve, reject) => {
      this.#settle = { resolve, reject }
    })
    this.#closed.catch(() => {})
    this.#controller = {
      enqueue: (chunk) => {
        if (!this.#isEnded) this.#chunks.push(chunk)
        this.#advance()
      },
      close: () => {
        this.#isEnded = true
        this.#advance()
      },
      error: (error) => {
        if (this.#isEnded && this.#chunks.length === 0) return
        this.#failure = { error }
        this.#chunks.length = 0
        this.#controller.close()
      },
    }
    source.start?.(this.#controller)
  }

  getReader(): Reader<Chunk> {
    if (this.locked) throw new TypeError('The stream already has a reader')
    this.locked = true
    return {
      closed: this.#closed,
      read: () =>
        new Promise((resolve, reject) => {
          this.#reads.push({ resolve, reject })
          this.#advance()
        }),
      cancel: (reason) => this.#cancel(reason),
      releaseLock: () => {
        this.locked = false
      },
    }
  }

  cancel(reason?: unknown): Promise<void> {
    return this.locked ? Promise.reject(new TypeError('The stream already has a reader')) : this.#cancel(reason)
  }

  tee(): PullStream<Chunk>[] {
    const reader = this.getReader()
    const open = new Set<Controller<Chunk>>()
    reader.closed.catch((error) => {
      for (const each of open) each.error(error)
    })
    const pull = async (): Promise<void> => {
      const read = await reader.read()
      for (const each of open) read.done ? each.close() : each.enqueue(read.value)
    }
    return [0, 1].map(() => {
      const branch: PullStream<Chunk> = new PullStream<Chunk>({
        start: (controller) => void open.add(controller),
        pull,
        cancel: (reason) => open.delete(branch.#controller) && open.size === 0 && reader.cancel(reason),
      })
      return branch
    })
  }

  [asyncIterator](): object {
    const { read, cancel } = this.getReader()
    const leave = (): Promise<object> => cancel().then(() => ({ done: true }))
    const iterator = { next: read, return: leave, [asyncIterator]: (): object => iterator }
    return iterator
  }

  pipeTo(): never {
    throw new TypeError('This runtime has no ReadableStream, so a stream cannot be piped. Read it with `for await`')
  }

  pipeThrough(): never {
    return this.pipeTo()
  }

  async #cancel(reason: unknown): Promise<void> {
    if (this.#failure) throw this.#failure.error
    const wasOpen = !this.#isEnded || this.#chunks.length > 0
    this.#chunks.length = 0
    this.#controller.close()
    if (wasOpen) await this.#source.cancel?.(reason)
  }

  #advance(): void {
    while (this.#reads.length > 0 && this.#chunks.length > 0) {
      this.#reads.shift()?.resolve({ done: false, value: this.#chunks.shift() as Chunk })
    }
    if (this.#failure) {
      for (const each of [this.#settle, ...this.#reads.splice(0)]) each.reject(this.#failure.error)
    } else if (this.#isEnded && this.#chunks.length === 0) {
      for (const read of this.#reads.splice(0)) read.resolve({ done: true, value: undefined })
      this.#settle.resolve()
    } else if (this.#reads.length > 0) void this.#pull()
  }

  async #pull(): Promise<void> {
    this.#mustPullAgain = this.#isPulling
    if (this.#isPulling) return
    this.#isPulling = true
    try {
      await this.#source.pull?.(this.#controller)
    } catch (error) {
      this.#controller.error(error)
    }
    this.#isPulling = false
    if (this.#mustPullAgain) this.#advance()
  }
}

export const ReadableStream = standIn(() => globalThis.ReadableStream ?? PullStream)
