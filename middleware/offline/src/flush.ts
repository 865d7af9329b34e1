import { HttpError, HttpResponse } from 'shallot-http'
import type { Replayed } from './options.js'
import { refusalFor, verdictOn } from './policy.js'
import type { WriteQueue } from './queue.js'
import { type QueuedWrite, type WriteRecord, writeOf } from './record.js'

/** What one flush did. */
export interface FlushResult {
  /** Writes that the server took, in order. */
  sent: Replayed[]
  /** Writes that the server refused for good. They have left the queue. */
  refused: Replayed[]
  /** Why the flush ended early, if it did. That write and those behind it are still queued. */
  stopped?: { write: QueuedWrite; error: unknown }
}

export interface FlushPlan {
  senderOf(record: WriteRecord, write: QueuedWrite): () => Promise<HttpResponse>
  /** Called for each write that has left the queue. */
  forget(id: string): void
  /** Whether nobody will read the result. */
  isAutomatic: boolean
}

/** Replays the current owner's writes in order, until none is left or one has to wait. Run it under the store's lock. */
export async function drain(queue: WriteQueue, { senderOf, forget, isAutomatic }: FlushPlan): Promise<FlushResult> {
  const { store, onRefused } = queue.settings
  const result: FlushResult = { sent: [], refused: [] }
  const isUnheard = isAutomatic && !onRefused
  const owner = await queue.owner()

  async function settle(record: WriteRecord, write: QueuedWrite, response: HttpResponse): Promise<void> {
    const verdict = verdictOn(response)
    if (verdict === 'later') throw new HttpError(response)
    if (verdict === 'refused' && isUnheard) {
      const held: WriteRecord = { ...record, refused: response.status }
      return store.put(held)
    }
    if (verdict === 'refused') await onRefused?.({ write, response })
    queue.answered.set(record.id, response)
    await queue.remove(record)
    forget(record.id)
    result[verdict].push({ write, response })
  }

  try {
    while (owner !== undefined) {
      // Read anew each time: writes are added and discarded during a flush, also by other tabs.
      const record = await queue.first(owner, ({ refused }) => !(refused && isUnheard))
      // After a change of user, the client's credentials are somebody else's.
      if (!record || (await queue.owner()) !== owner) break
      const write = writeOf(record)
      const { refused: status } = record
      const known = status ? new HttpResponse({ status }) : queue.answered.get(record.id)
      const send = known ? async () => known : senderOf(record, write)
      try {
        await settle(record, write, await send().catch((error: unknown) => refusalFor(write, error)))
      } catch (error) {
        return { ...result, stopped: { write, error } }
      }
    }
  } catch (error) {
    if (result.refused.length === 0) throw error
    // Rejecting would lose the refused writes, which now exist only in the result.
    void queue.report(error)
  }
  return result
}
