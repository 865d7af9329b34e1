import { HttpResponse } from 'shallot-http'
import { checkMiddleware } from 'shallot-http/testing'
import { expect, test, vi } from 'vitest'

/** The layer that the manual once taught. */
const onDetachedFork = () =>
  async function fallbackAfter(ctx, next) {
    if (!ctx.request.readOnly || ctx.request.streaming) return next()
    const fork = ctx.fork({ detached: true })
    const tooSlow = new Error('Too slow')
    const timer = setTimeout(() => fork.abort(tooSlow), 1000)
    const unsubscribe = ctx.onAbort((reason) => fork.abort(reason))
    try {
      return await next(fork)
    } catch (error) {
      if (error !== tooSlow) throw error
      return new HttpResponse({ body: 'later', meta: { synthetic: true } })
    } finally {
      clearTimeout(timer)
      unsubscribe()
    }
  }

const heedingOptions = () => async (ctx, next) => {
  await next()
  ctx.options.signal?.throwIfAborted()
}

async function warningsOf(factory, options) {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  await checkMiddleware(factory, options)
  return warn.mock.calls.map(([text]) => text)
}

test('a layer that copies the deadline passes, with a warning that names the mend', async () => {
  expect(await warningsOf(onDetachedFork)).toEqual([
    expect.stringMatching(/fallbackAfter failed a call.*`timeout`\n[^-].*cancellable: true/s),
  ])
})

test("so does one that goes by the first caller's signal", async () => {
  expect(await warningsOf(heedingOptions)).toEqual([expect.stringContaining("first caller's `signal`")])
})

test('the rule can be skipped', async () => {
  expect(await warningsOf(onDetachedFork, { flights: false })).toEqual([])
})
