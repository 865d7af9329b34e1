import { expect, test } from 'vitest'
import { sampleOf } from '../docs/sample.js'
import { describeInBrowser } from '../support/browser.js'
import { json } from '../support/server.js'

/** An API whose refresh cookie works once. A refresh is slow enough for another tab's to arrive meanwhile. */
function rotatingCookie(delayMs) {
  const sent = []
  let turn = 0
  const handler = ({ url, headers }, response) => {
    if (url !== '/api/refresh') return json(response, {}, /^Bearer a[1-9]/.test(headers.authorization) ? 200 : 401)
    sent.push(headers.cookie)
    if (headers.cookie !== `r=${turn}`) return json(response, {}, 401)
    const issued = ++turn
    return setTimeout(
      () => json(response, { token: `a${issued}` }, 200, { 'set-cookie': `r=${issued}; Path=/; HttpOnly` }),
      delayMs,
    )
  }
  return { sent, handler }
}

const statusIn = (tab) =>
  tab.evaluate(() =>
    api
      .get('me')
      .catch((error) => error)
      .then(({ status }) => status),
  )

describeInBrowser('a refresh cookie in Chromium', new URL('tokens-entry.js', import.meta.url), (open) => {
  const sample = sampleOf('middleware/auth/README.md', 'refreshIfMissing')
  const start = (tab, code) => tab.evaluate(`{${code}\nObject.assign(globalThis, { api })}; undefined`)

  async function twoTabs(code, delayMs = 300) {
    const { sent, handler } = rotatingCookie(delayMs)
    const { url, context, page, openTab } = await open(handler)
    await context.addCookies([{ url, name: 'r', value: '0', httpOnly: true }])
    const tabs = [page, await openTab()]
    for (const tab of tabs) await start(tab, code)
    return { sent, tabs }
  }

  test("the README's sample keeps two tabs signed in, also after a reload", async () => {
    const { sent, tabs } = await twoTabs(sample)
    expect(await Promise.all(tabs.map(statusIn))).toEqual([200, 200])
    await tabs[0].reload()
    await start(tabs[0], sample)
    expect(await statusIn(tabs[0])).toBe(200)
    expect(sent).toEqual(['r=0', 'r=1', 'r=2'])
  })

  test('without the lock, one tab is signed out', async () => {
    const { tabs } = await twoTabs(sample.replace(/, lock: "session"/, ''), 2000)
    expect((await Promise.all(tabs.map(statusIn))).sort()).toEqual([200, 401])
  })

  test('tabs that share their token refresh once, through standard()', async () => {
    const { sent, tabs } = await twoTabs(`
      const token = async () => (await (await caches.match('/token'))?.text()) ?? 'a0'
      const refresh = async () => {
        const { data } = await api.post('refresh', undefined, { auth: false })
        await (await caches.open('session')).put('/token', new Response(data.token))
        return data.token
      }
      const api = createClient({ baseUrl: '/api' }).use(standard({ auth: { token, refresh, lock: 'session' } }))`)
    expect(await Promise.all(tabs.map(statusIn))).toEqual([200, 200])
    expect(sent).toEqual(['r=0'])
  })
})
