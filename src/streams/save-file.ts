import { randomUUID } from 'node:crypto'
import { open, rename, rm, stat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { InvalidRequestError } from '../errors/request.js'
import { ignore } from '../message/callbacks.js'
import type { Save } from './download.js'

/** Writes beside the destination and renames, since a rename is atomic only within one file system. */
export const saveFile: Save = async (destination, start) => {
  const path = destination instanceof URL ? fileURLToPath(destination) : destination
  const existing = await stat(path).catch(() => undefined)
  if (existing && !existing.isFile()) {
    throw new InvalidRequestError(`download(): ${path} is a directory or a device. \`destination\` must name a file`)
  }
  const temporary = join(dirname(path), `.${randomUUID()}.part`)
  // Replacing a private file must not make it readable to others.
  const file = await open(temporary, 'wx', existing && existing.mode & 0o777)
  try {
    let position = 0
    const response = await start(async (chunks) => {
      if (position > 0) await file.truncate()
      position = 0
      for await (const chunk of chunks) {
        for (let at = 0; at < chunk.length; )
          at += (await file.write(chunk, at, chunk.length - at, position + at)).bytesWritten
        position += chunk.length
      }
    })
    // Otherwise a power cut could leave the final name on data that never reached the disk.
    await file.sync()
    const { size } = await file.stat()
    await file.close()
    await rename(temporary, path)
    return { bytes: size, response }
  } catch (error) {
    await file.close().catch(ignore)
    await rm(temporary, { force: true }).catch(ignore)
    throw error
  }
}
