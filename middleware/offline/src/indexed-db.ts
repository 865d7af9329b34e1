import { InvalidRequestError } from 'shallot-http'
import { OfflineStoreError } from './errors.js'
import type { OfflineStore } from './store.js'
import { newId } from './uuid.js'

const LEASE_MS = 10_000
const POLL_MS = 100

type Transact = <Result>(
  table: string,
  mode: IDBTransactionMode,
  work: (rows: IDBObjectStore) => IDBRequest<Result>,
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
      const transaction = database.transaction(table, mode, { durability: table === 'writes' ? 'strict' : 'relaxed' })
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

  const change = async (id: string, apply: (rows: IDBObjectStore, key?: IDBValidKey) => unknown): Promise<void> => {
    await transact('writes', 'readwrite', (rows) => {
      const found = rows.index('id').getKey(id)
      found.onsuccess = () => apply(rows, found.result)
      return found
    })
  }

  return {
    list: () => transact('writes', 'readonly', (rows) => rows.getAll()),
    put: (record) => change(record.id, (rows, key) => rows.put(record, key)),
    remove: (id) => change(id, (rows, key) => key !== undefined && rows.delete(key)),
    async exclusive(task) {
      const locks = globalThis.navigator?.locks
      return locks ? await locks.request(`shallot-offline:${name}`, task) : withLease(transact, task)
    },
  }
}

function open(name: string): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(name, 1)
    request.onupgradeneeded = () => {
      request.result.createObjectStore('writes', { autoIncrement: true }).createIndex('id', 'id', { unique: true })
      request.result.createObjectStore('leases')
    }
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })
}

/** A page served over http has no Web Locks. A lease that must be renewed also frees itself when its tab is gone. */
async function withLease<Result>(transact: Transact, task: () => Promise<Result>): Promise<Result> {
  const holder = newId()
  async function lease(ms: number): Promise<boolean> {
    let isOurs = false
    await transact('leases', 'readwrite', (rows) => {
      const found = rows.get('flush')
      found.onsuccess = () => {
        const left = (found.result?.until ?? 0) - Date.now()
        // More than a whole lease is left only if the clock was set back.
        isOurs = found.result?.holder === holder || left <= 0 || left > 2 * LEASE_MS
        if (isOurs) rows.put({ holder, until: Date.now() + ms }, 'flush')
      }
      return found
    })
    return isOurs
  }

  while (!(await lease(LEASE_MS))) await new Promise((resolve) => setTimeout(resolve, POLL_MS))
  // A lease that could not be renewed or given back runs out by itself.
  const renewal = setInterval(() => lease(LEASE_MS).catch(() => {}), LEASE_MS / 5)
  try {
    return await task()
  } finally {
    clearInterval(renewal)
    await lease(0).catch(() => {})
  }
}
