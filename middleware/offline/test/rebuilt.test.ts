import { createClient } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { dedupe } from 'shallot-http/dedupe'
import { offline } from 'shallot-http/offline'
import { fileStore } from 'shallot-http/offline/file'
import { beforeAll, describe, expect, test } from 'vitest'
import { failureOf } from '../../../test/support/server.js'
import { hasRelease, loadRelease } from '../../redis/test/released.js'
import { setUp } from './site.js'

const current = { createClient, auth, offline, fileStore }
const named = (name, layer) => Object.defineProperty(layer, 'name', { value: name })

function sets(header, value) {
  const layer = (ctx, next) => {
    ctx.request.headers.set(header, value)
    return next()
  }
  return Object.assign(named(header, layer), { identity: () => value })
}

/** Queues a write while two clients use the queue, which is when credentials are compared by value. */
async function queueWith(release, layers) {
  const site = await setUp()
  const queue = release.offline({ store: release.fileStore(site.path), owner: 'ada' })
  const api = release.createClient({ baseUrl: site.url }).use(queue)
  for (const layer of layers) api.use(layer)
  await failureOf(api.extend({ timeout: 9000 }).get('/'))
  expect((await failureOf(api.post('/', 'a'))).name).toBe('QueuedError')
  site.up = true
  function flushWith(...later) {
    const { api, queue } = site.start()
    for (const layer of later) api.use(layer)
    return queue.flush(api)
  }
  return { site, flushWith }
}

describe.for(['this version', '6e1ddf3', '144fe54'])('a write that %s queued', (version) => {
  const isCurrent = version === 'this version'
  const rule = test.skipIf(!isCurrent && !hasRelease)
  // The first release stored nothing of the caller but its owner.
  const guard = test.skipIf(version === '144fe54' || (!isCurrent && !hasRelease))
  let release = current
  beforeAll(async () => {
    const packages = ['auth/src/index.ts', 'offline/src/index.ts', 'offline/src/file.ts']
    if (!isCurrent && hasRelease) release = await loadRelease(version, packages)
  })

  rule.for([
    ['is minified', 'auth', () => [named('t', auth({ token: 'a' }))]],
    ['is minified anew', 'e', () => [named('t', auth({ token: 'a' }))]],
    ['is no longer bundled', 'auth2', () => [auth({ token: 'a' })]],
    ['gains a layer', 'auth', () => [dedupe(), auth({ token: 'a' })]],
  ])('is sent after the program %s', async ([, name, layers]) => {
    const { site, flushWith } = await queueWith(release, [named(name, release.auth({ token: 'a' }))])
    expect((await flushWith(...layers())).sent).toHaveLength(1)
    expect(site.taken).toMatchObject([{ headers: { authorization: 'Bearer a' } }])
  })

  rule("is sent after a layer is added between the user's own and auth()", async () => {
    const { flushWith } = await queueWith(release, [sets('x-tenant', '7'), release.auth({ token: 'a' })])
    expect((await flushWith(sets('x-tenant', '7'), dedupe(), auth({ token: 'a' }))).sent).toHaveLength(1)
  })

  guard('is not sent with another token', async () => {
    const { site, flushWith } = await queueWith(release, [release.auth({ token: 'a' })])
    expect((await flushWith(dedupe(), auth({ token: 'b' }))).stopped.error.message).toContain('credentials')
    expect(site.taken).toEqual([])
  })

  guard('is not sent as user 7 if tenant 7 made it', async () => {
    const { site, flushWith } = await queueWith(release, [sets('x-tenant', '7')])
    expect((await flushWith(sets('x-user', '7'))).stopped.error.message).toContain('its caller differs')
    expect(site.taken).toEqual([])
  })
})
