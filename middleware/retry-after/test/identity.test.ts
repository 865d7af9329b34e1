import { retryAfter } from 'shallot-http/retry-after'
import { describe, expect, test } from 'vitest'
import { refusal, scene } from './scene.js'

/** Signs requests with the session's token, and replays with a new one after a 401. */
function signIn(session) {
  const send = (ctx, next) => {
    const fork = ctx.fork()
    fork.request.headers.set('authorization', session.token)
    return next(fork)
  }
  const layer = async (ctx, next) => {
    const response = await send(ctx, next)
    if (response.status !== 401) return response
    session.token = 'renewed'
    return send(ctx, next)
  }
  return Object.assign(layer, { identity: () => session.token })
}

describe.each([
  ['outside', (layer) => [layer, retryAfter()]],
  ['inside', (layer) => [retryAfter(), layer]],
])('with the layer that signs requests %s', (_, around) => {
  test('a 429 pauses only the user whose token it refused', async () => {
    const session = { token: 'ann' }
    const { client } = scene(around(signIn(session)), [refusal(429, 100)])
    await client.get('/')
    expect((await client.get('/')).meta.synthetic).toBe(true)
    session.token = 'bob'
    expect((await client.get('/')).status).toBe(200)
  })

  test('a 429 after a refresh pauses the new token', async () => {
    const { client } = scene(around(signIn({ token: 'old' })), [{ status: 401 }, refusal(429, 100)])
    expect((await client.get('/')).status).toBe(429)
    expect((await client.get('/')).meta.synthetic).toBe(true)
  })
})
