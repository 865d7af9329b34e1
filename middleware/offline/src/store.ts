/** One queued write: plain JSON. A store looks at nothing but `id`. */
export interface StoredRecord {
  /** Unique within the store. */
  readonly id: string
}

/** Where the queue lives. Several tabs or processes may share one. */
export interface OfflineStore {
  /** Every record, oldest first. Rejects if they cannot be read. */
  list(): Promise<StoredRecord[]>
  /** Adds a record at the end, or replaces the one with its `id` in place. Resolves only once that is durable. */
  put(record: StoredRecord): Promise<void>
  /** Removes a record, if it is there. */
  remove(id: string): Promise<void>
  /** Runs `task` when no other is running on this store, anywhere. The other methods keep working meanwhile. */
  exclusive<Result>(task: () => Promise<Result>): Promise<Result>
}
