import { expect, test } from 'vitest'
import { describeInBrowser } from '../../../test/support/browser.js'
import { json } from '../../../test/support/server.js'

describeInBrowser('offline in a browser', new URL('page.js', import.meta.url), (open) => {
  async function withWrites(bodies) {
    const site = await open((_, response) => json(response, {}))
    await site.context.setOffline(true)
    expect(await site.page.evaluate(`write('${bodies}')`)).toEqual([...bodies].map(() => 'ERR_QUEUED'))
    await site.page.evaluate('queue.close()')
    await site.context.setOffline(false)
    await site.page.reload()
    return { ...site, bodies: () => site.requests.map(({ body }) => String(body)).join('') }
  }

  test('writes survive a reload, and `online` replays them with the current token', async () => {
    const { page, context, requests, bodies } = await withWrites('abc')
    await page.evaluate("localStorage.token = 'new'")
    await context.setOffline(true)
    await page.waitForFunction('!navigator.onLine')
    await context.setOffline(false)
    await expect.poll(() => page.evaluate('queue.pending()'), { timeout: 20_000 }).toEqual([])
    expect(bodies()).toBe('abc')
    expect(requests[0].headers.authorization).toBe('Bearer new')
  })

  test.each([
    ['with Web Locks', ''],
    ['without them, as over http', 'delete Navigator.prototype.locks; delete Crypto.prototype.randomUUID;'],
  ])('two tabs that flush at once send each write once, in order, %s', async (_, prelude) => {
    const { page, openTab, bodies } = await withWrites('abcdefgh')
    const tabs = [page, await openTab()]
    const counts = await Promise.all(
      tabs.map((tab) => tab.evaluate(`${prelude}queue.flush().then(({ sent }) => sent.length)`)),
    )
    expect(counts.sort()).toEqual([0, 8])
    expect(bodies()).toBe('abcdefgh')
  })
})
