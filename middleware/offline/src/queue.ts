import { type Context, digest, type HttpResponse, InvalidRequestError } from 'shallot-http'
import { randomUuid } from 'shallot-http/kit'
import { Backlog } from './backlog.js'
import { storeBody } from './body.js'
import { OfflineStoreError } from './errors.js'
import { createMutex } from './mutex.js'
import type { Settings } from './options.js'
import { readRecord, type WriteRecord } from './record.js'
import { splitRequest, withPairs } from './split.js'

/** The store, seen as one line of writes for each owner. */
export class WriteQueue {
  readonly backlog = new Backlog()
  /** The answers to writes that the store has yet to remove, so that its failure does not send them again. */
  readonly answered = new Map<string, HttpResponse>()
  readonly #inTurn = createMutex()

  constructor(readonly settings: Settings) {}

  /** The current owner's hash, or `undefined` while nobody is signed in. */
  async owner(): Promise<string | undefined> {
    const { owner } = this.settings
    const name = typeof owner === 'function' ? await owner() : owner
    if (name === undefined || name === null) return undefined
    // Every object would hash alike, and its writes would be replayed for somebody else.
    if (typeof name !== 'string')
      throw new InvalidRequestError(`offline(): \`owner\` must give a string, not this ${typeof name}`)
    return digest(name)
  }

  /** The owner's records, oldest first, with those that are being added now. */
  recordsOf(owner: string | undefined): Promise<WriteRecord[]> {
    return this.#inTurn(owner, () => this.#list(owner))
  }

  /** The owner's oldest record that is `wanted`, with those that are being added now. */
  first(owner: string, wanted: (record: WriteRecord) => boolean): Promise<WriteRecord | undefined> {
    return this.#inTurn(owner, async () => {
      for (let limit = 1; ; limit *= 8) {
        const { records, total } = await this.#oldest(owner, limit)
        const found = records.find(wanted)
        if (found || records.length >= total || records.length < limit) return found
      }
    })
  }

  /** Stores a write durably, as `admit` gives it back, and gives its id. */
  add(owner: string, ctx: Context, admit: (record: WriteRecord) => Promise<WriteRecord>): Promise<string> {
    const { store, keep, maxWrites } = this.settings
    const { request } = ctx
    return this.#inTurn(owner, async () => {
      if (ctx.aborted) throw ctx.signal.reason
      const { headers, pairs } = splitRequest(ctx, keep).own
      const url = withPairs(request.href, pairs)
      const id = randomUuid()
      const body = await storeBody(ctx)
      if (body?.kind === 'json') headers['content-type'] ??= 'application/json'
      const { method } = request
      const record = await admit({ version: 1, id, owner, queuedAt: Date.now(), method, url, headers, body })
      try {
        const { total } = await this.#oldest(owner, 1)
        if (total >= maxWrites)
          throw new Error(`its owner has ${total} writes queued, and \`maxWrites\` is ${maxWrites}`)
        if (!ctx.aborted) await store.put(record)
      } catch (cause) {
        const reason = Object(cause).message ?? 'unknown cause'
        throw new OfflineStoreError(`the write was NOT queued, since storing it failed (${reason})`, { request, cause })
      }
      if (!ctx.aborted) {
        this.backlog.add(owner, 1)
        return id
      }
      // The caller has been told that the call failed, so it must not be sent later.
      await store.remove(id)
      throw ctx.signal.reason
    })
  }

  async discard(id: string): Promise<boolean> {
    const owner = await this.owner()
    const record = owner === undefined ? undefined : await this.first(owner, (record) => record.id === id)
    if (record) await this.remove(record)
    return record !== undefined
  }

  async remove({ id, owner }: WriteRecord): Promise<void> {
    await this.settings.store.remove(id)
    this.answered.delete(id)
    this.backlog.add(owner, -1)
  }

  /** Runs `task` under the store's lock, in this caller's async context, whichever one the store calls back in. */
  async exclusive<Result>(task: () => Promise<Result>): Promise<Result> {
    let start: () => void
    const work = new Promise<void>((resolve) => {
      start = resolve
    }).then(task)
    return this.settings.store.exclusive(() => {
      start()
      return work
    })
  }

  /** Tells `onError`. Its own failure has no caller to go to. */
  async report(error: unknown): Promise<void> {
    try {
      await this.settings.onError({ error })
    } catch (failure) {
      console.warn('offline(): `onError` failed', failure)
    }
  }

  async #list(owner: string | undefined): Promise<WriteRecord[]> {
    const records = (await this.settings.store.list()).map(readRecord).filter((record) => record.owner === owner)
    if (owner !== undefined) this.backlog.set(owner, records.length)
    return records
  }

  async #oldest(owner: string, limit: number): Promise<{ records: WriteRecord[]; total: number }> {
    const found = await this.settings.store.oldest?.({ owner, limit })
    if (found) {
      this.backlog.set(owner, found.total)
      return { records: found.records.map(readRecord), total: found.total }
    }
    const records = await this.#list(owner)
    return { records, total: records.length }
  }
}
