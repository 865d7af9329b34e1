import { access, rename, truncate } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { InvalidRequestError } from 'shallot-http'
import { withLock } from './file-lock.js'
import { type Change, fileText, type Header, headerText, lineOf } from './file-log.js'
import { type FileView, readView, withFile } from './file-view.js'
import { createMutex } from './mutex.js'
import { type OfflineStore, withOldest } from './store.js'

/**
 * A queue in one file, which processes on one machine may share. Its locks live beside it, in `<path>.locks`. A killed
 * process frees its lock at once, or after 30 s if its process id was reused. A file of version 1 is converted on first
 * use.
 */
export function fileStore(path: string | URL): OfflineStore {
  if (!(path instanceof URL) && (typeof path !== 'string' || !path)) {
    throw new InvalidRequestError('fileStore() needs the path of a file')
  }
  const file = path instanceof URL ? fileURLToPath(path) : resolve(path)
  const inTurn = createMutex()
  const locked = <Result>(name: 'edit' | 'flush', task: (claim: string) => Promise<Result>): Promise<Result> =>
    inTurn(name, () => withLock(join(`${file}.locks`, name), task))

  let known: FileView | undefined
  const read = (): Promise<FileView> =>
    inTurn('read', async () => {
      const last = known
      // After a failure, nothing that was read before is trusted.
      known = undefined
      known = await readView(file, last)
      return known
    })

  /** How many records there were when a copy last failed. Another is not tried until half of them have gone. */
  let tooManyToCopy = Infinity

  const edit = (change: Change): Promise<void> =>
    locked('edit', async (claim) => {
      const { edition, length, changes, records, isTorn } = await read()
      const removes = typeof change === 'string'
      if (removes && !records.has(change)) return
      const rewrite = async (): Promise<void> => {
        const kept = new Map(records)
        if (removes) kept.delete(change)
        else kept.set(change.id, change)
        tooManyToCopy = kept.size
        await replace(file, claim, fileText([...kept.values()]))
        tooManyToCopy = Infinity
      }
      if (!edition) return rewrite()
      const add = (): Promise<void> => append(file, claim, lineOf(change), { edition, length }, isTorn)
      // Rewriting once half is waste keeps the average cost of a change constant, and leaves an empty queue no bodies.
      const left = records.size + (removes ? -1 : 1)
      const isDue = (isTorn || changes + 1 > 2 * left) && left <= tooManyToCopy / 2
      // A disk that is nearly full may have room for only one of the two.
      return isDue ? rewrite().catch(add) : add().catch(rewrite)
    })

  const store: OfflineStore = {
    async list() {
      try {
        return [...(await readView(file, undefined)).records.values()]
      } catch (error) {
        known = undefined
        throw error
      }
    },
    put: edit,
    remove: edit,
    exclusive: (task) => locked('flush', () => task()),
  }
  return withOldest(store, async ({ owner, limit }) => {
    let view = await read()
    // A file of version 1 can only be read whole, so it is converted before the next write has to read it again.
    if (!view.edition && view.records.size > 0) {
      const convert = async (claim: string): Promise<void> =>
        replace(file, claim, fileText([...(await read()).records.values()]))
      // A file that cannot be written can still be read, and the next change reports the failure.
      view = await locked('edit', convert).then(read, read)
    }
    return view.oldest(owner, limit)
  })
}

async function append(
  file: string,
  claim: string,
  line: string,
  { edition, length }: Header,
  isTorn: boolean,
): Promise<void> {
  await withFile(file, 'r+', async (start) => {
    // Without the lock, what follows `length` may be another process's writes.
    await access(claim)
    if (isTorn) await start.truncate(length)
    await withFile(file, 'a', async (end) => {
      await end.writeFile(line)
      await end.datasync()
    })
    // A process that stalled and lost the lock may have added to a file that has been replaced since.
    await access(claim)
    await start.write(headerText({ edition, length: length + Buffer.byteLength(line) }), 0)
  })
}

/**
 * A kill at any moment leaves the old file or the new one, whole. The draft is the lock's own claim, so a process that
 * stalled and lost the lock fails here, and cannot overwrite what others have queued since.
 */
async function replace(file: string, claim: string, text: string): Promise<void> {
  await withFile(claim, 'r+', async (draft) => {
    await draft.writeFile(text)
    await draft.sync()
  }).catch(async (error: unknown) => {
    // Half a draft takes up the room that a line needs.
    await truncate(claim)
    throw error
  })
  await rename(claim, file)
  // The new name is durable only once its folder is. Windows cannot sync a folder.
  if (process.platform !== 'win32') await withFile(dirname(file), 'r', (folder) => folder.sync())
}
