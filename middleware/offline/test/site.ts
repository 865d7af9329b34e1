import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createClient } from 'shallot-http'
import { offline, QueuedError } from 'shallot-http/offline'
import { fileStore } from 'shallot-http/offline/file'
import { expect, onTestFinished } from 'vitest'
import { failureOf, type Handler, json, type Seen, serve } from '../../../test/support/server.js'

/** A server that cuts every connection until it is `up`, and a queue file. `start` is one run of a program. */
export async function setUp(handler: Handler = (_, response) => json(response, {})) {
  const folder = mkdtempSync(join(tmpdir(), 'shallot-offline-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  const site = { up: false, cut: [] as Seen[], taken: [] as Seen[], path: join(folder, 'queue.json') }
  const { url } = await serve((seen, response) => {
    if (site.up) return handler(seen, response, site.taken.push(seen))
    site.cut.push(seen)
    response.destroy()
  })
  function start(options = {}, clientOptions = {}) {
    const queue = offline({ store: fileStore(site.path), owner: 'ada', ...options })
    return { queue, api: createClient({ baseUrl: url, ...clientOptions }).use(queue) }
  }
  return Object.assign(site, { url, start, bodies: () => site.taken.map(({ body }) => String(body)) })
}

export async function queued(call: Promise<unknown>) {
  const error = await failureOf(call)
  expect(error).toBeInstanceOf(QueuedError)
  return error
}
