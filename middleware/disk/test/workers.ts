import { fileURLToPath } from 'node:url'
import { newFolder } from '../../../test/support/folder.js'
import { json, serve } from '../../../test/support/server.js'

export const MAX_BYTES = 500_000

/** A folder, and a server whose pages get a new version at each PUT. */
export async function setUp() {
  const folder = newFolder()
  const versions = new Map()
  const server = await serve(({ method, url }, response) => {
    if (method === 'PUT') versions.set(url, (versions.get(url) ?? 0) + 1)
    const version = versions.get(url) ?? 0
    const page = { version, text: `${url}@${version};`.repeat(4000) }
    json(response, method === 'PUT' ? version : page, 200, { 'cache-control': 'max-age=600' })
  })
  const worker = fileURLToPath(new URL('worker.mjs', import.meta.url))
  return { ...server, folder, argsOf: (task) => [worker, task, folder, server.url, String(MAX_BYTES)] }
}
