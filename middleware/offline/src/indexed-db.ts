import { InvalidRequestError } from 'shallot-http'
import { randomUuid } from 'shallot-http/kit'
import { OfflineStoreError } from './errors.js'
import { type OfflineStore, type StoredRecord, withOldest } from './store.js'

const LEASE_MS = 10_000
const POLL_MS = 100

type Transact = <Result>(
  table: string,
  mode: IDBTransactionMode,
  work: (rows: IDBObjectStore) => { result: Result },
) => Promise<Result>

/** A queue in the IndexedDB database `name`, shared by the tabs and workers of an origin. Opened on first use. */
export function indexedDbStore(name = 'shallot-offline'): OfflineStore {
  if (typeof name !== 'string' || !name)
    throw new InvalidRequestError('indexedDbStore() takes a database name, or nothing')

  // A connection for each transaction: none is left to go stale, or to block another tab's upgrade.
  const transact: Transact = async (table, mode, work) => {
    let database: IDBDatabase | undefined
    try {
      database = await open(name)
      const transaction = database.transaction(table === 'writes' ? [table, 'totals'] : table, mode, {
        durability: table === 'writes' ? 'strict' : 'relaxed',
      })
      const request = work(transaction.objectStore(table))
      await new Promise((resolve, reject) => {
        transaction.oncomplete = resolve
        transaction.onabort = () => reject(transaction.error)
      })
      return request.result
    } catch (cause) {
      throw new OfflineStoreError(`The IndexedDB database "${name}" cannot be used: ${cause}`, { cause })
    } finally {
      database?.close()
    }
  }

  const change = async (id: string, record?: StoredRecord): Promise<void> => {
    await transact('writes', 'readwrite', (rows) => {
      const found = rows.index('id').openCursor(id)
      found.onsuccess = () => {
        const old = found.result
        if (record) rows.put(record, old?.primaryKey)
        else old?.delete()
        if (ownerOf(old?.value) === ownerOf(record)) return
        addToTotal(rows.transaction, ownerOf(old?.value), -1)
        addToTotal(rows.transaction, ownerOf(record), 1)
      }
      return found
    })
  }

  const store: OfflineStore = {
    list: () => transact('writes', 'readonly', (rows) => rows.getAll()),
    put: (record) => change(record.id, record),
    remove: (id) => change(id),
    async exclusive(task) {
      const locks = globalThis.navigator?.locks
      return locks ? await locks.request(`shallot-offline:${name}`, task) : withLease(transact, task)
    },
  }
  return withOldest(store, ({ owner, limit }) =>
    transact('writes', 'readonly', (rows) => {
      const records = rows.index('owner').getAll(owner, limit)
      const total = rows.transaction.objectStore('totals').get(owner)
      return {
        get result() {
          return { records: records.result, total: total.result ?? 0 }
        },
      }
    }),
  )
}

const ownerOf = (record: unknown): unknown => Object(record).owner

/** Totals are kept, since an index counts by walking its rows. */
function addToTotal(transaction: IDBTransaction, owner: unknown, step: number): void {
  if (typeof owner !== 'string') return
  const totals = transaction.objectStore('totals')
  const found = totals.get(owner)
  found.onsuccess = () => {
    const total = (found.result ?? 0) + step
    if (total > 0) totals.put(total, owner)
    else totals.delete(owner)
  }
}

/** Version 2 adds the index and the totals by owner. */
function upgradeToVersion2(database: IDBDatabase, rows: IDBObjectStore): void {
  rows.createIndex('owner', 'owner')
  const totals = database.createObjectStore('totals')
  const all = rows.getAll()
  all.onsuccess = () => {
    const counts = new Map<unknown, number>()
    for (const owner of all.result.map(ownerOf)) counts.set(owner, (counts.get(owner) ?? 0) + 1)
    for (const [owner, count] of counts) if (typeof owner === 'string') totals.put(count, owner)
  }
}

function open(name: string): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(name, 2)
    request.onupgradeneeded = ({ oldVersion }) => {
      if (oldVersion === 0) {
        request.result.createObjectStore('writes', { autoIncrement: true }).createIndex('id', 'id', { unique: true })
        request.result.createObjectStore('leases')
      }
      upgradeToVersion2(request.result, (request.transaction as IDBTransaction).objectStore('writes'))
    }
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })
}

/** A page served over http has no Web Locks. A lease that must be renewed also frees itself when its tab is gone. */
async function withLease<Result>(transact: Transact, task: () => Promise<Result>): Promise<Result> {
  const holder = randomUuid()
  let seen = { beat: '', since: 0 }
  async function lease(isWanted: boolean): Promise<boolean> {
    let isOurs = false
    await transact('leases', 'readwrite', (rows) => {
      const found = rows.get('flush')
      found.onsuccess = () => {
        const held = found.result
        // Tabs share only the wall clock, which can be set. So each one times for itself how long a renewal is overdue.
        if (held && held.beat !== seen.beat) seen = { beat: held.beat, since: performance.now() }
        isOurs = !held?.beat || held.holder === holder || performance.now() - seen.since >= LEASE_MS
        if (isOurs && isWanted) rows.put({ holder, beat: randomUuid() }, 'flush')
        else if (isOurs) rows.delete('flush')
      }
      return found
    })
    return isOurs
  }

  while (!(await lease(true))) await new Promise((resolve) => setTimeout(resolve, POLL_MS))
  // A lease that could not be renewed or given back runs out by itself.
  const renewal = setInterval(() => lease(true).catch(() => {}), LEASE_MS / 5)
  try {
    return await task()
  } finally {
    clearInterval(renewal)
    await lease(false).catch(() => {})
  }
}
