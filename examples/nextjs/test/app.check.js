import assert from 'node:assert/strict'
import { once } from 'node:events'
import { after, afterEach, before, describe, it } from 'node:test'
import { createBackend } from '../backend/server.js'
import { launch, noChromium } from './chromium.js'
import { build, start } from './next.js'

const ROUNDS = 5
const bounded = { timeout: 120_000 }

const seen = []
let intercept
const backend = createBackend({
  intercept(request) {
    seen.push(request)
    return intercept?.(request)
  },
})
const count = (name, route) => seen.filter((request) => request.name === name && request.route === route).length

/** Holds the first request to each route until both visitors have one in flight, so that they certainly overlap. */
function overlap() {
  const waiting = new Map()
  return ({ route }) =>
    new Promise((resolve) => {
      const queue = [...(waiting.get(route) ?? []), resolve]
      waiting.set(route, queue)
      if (queue.length > 1) for (const release of queue) release()
    })
}

describe('the Next.js example', () => {
  let backendUrl, buildOutput, app

  before(async () => {
    await once(backend.listen(0, '127.0.0.1'), 'listening')
    backendUrl = `http://127.0.0.1:${backend.address().port}`
    buildOutput = await build(backendUrl)
    app = await start(backendUrl)
  })
  afterEach(() => {
    intercept = undefined
  })
  after(async () => {
    await app?.stop()
    backend.close()
    backend.closeAllConnections()
  })

  it("lets through the error by which Next.js's fetch makes a page dynamic", bounded, async () => {
    assert.doesNotMatch(buildOutput, /Status check failed/)
    assert.match(buildOutput, /ƒ \/status/)
    assert.equal(seen.length, 0)
    assert.match(await (await fetch(`${app.url}/status`)).text(), /The back end is (<!-- -->)?up/)
  })

  it('lets a redirect() in the token function through', bounded, async () => {
    const response = await fetch(app.url, { redirect: 'manual' })
    assert.deepEqual([response.status, response.headers.get('location')], [307, '/sign-in'])
    assert.equal(count(undefined, 'GET /profile'), 0)
  })

  it('proxies only listed resources, and only with a token', bounded, async () => {
    assert.equal((await fetch(`${app.url}/api/notes`)).status, 401)
    assert.equal((await fetch(`${app.url}/api/settings`, { headers: { cookie: 'token=old' } })).status, 404)
  })

  // The first bundle to load makes the client, so each gets a server of its own.
  for (const [kind, path, status] of [
    ['a server component', '/', 307],
    ['a route handler', '/api/profile', 401],
  ]) {
    it(`gives ${kind} the fetch transport`, bounded, async (t) => {
      const fresh = await start(backendUrl)
      t.after(fresh.stop)
      const earlier = seen.length
      const response = await fetch(fresh.url + path, { headers: { cookie: 'token=old' }, redirect: 'manual' })
      assert.equal(response.status, status)
      // fetch sends this header, and the undici transport does not.
      const sent = seen.slice(earlier).map(({ headers }) => [headers.authorization, headers['sec-fetch-mode']])
      assert.deepEqual(sent, [['Bearer old', 'cors']])
    })
  }

  describe('in Chromium', { skip: noChromium }, () => {
    let browser
    before(async () => {
      browser = await launch()
    })
    after(() => browser?.close())

    async function signIn(name) {
      const page = await browser.newPage({ baseURL: app.url })
      await page.goto('/')
      await page.getByLabel('Name').fill(name)
      await page.getByRole('button', { name: 'Sign in' }).click()
      await page.getByRole('heading').waitFor()
      return page
    }

    async function notesOn(page, length) {
      await page
        .getByRole('listitem')
        .nth(length - 1)
        .waitFor()
      return page.getByRole('listitem').allTextContents()
    }

    async function visit(name) {
      const page = await signIn(name)
      const notes = [`Welcome, ${name}`]
      assert.equal(await page.getByRole('heading').textContent(), `Hello, ${name}`)
      assert.deepEqual(await notesOn(page, 1), notes)

      for (let round = 1; round <= ROUNDS; round++) {
        // The HTML too, since the browser would render by itself what failed on the server.
        const response = await page.reload()
        assert.equal(response.status(), 200)
        assert.match(await response.text(), new RegExp(`<h1[^>]*>Hello, (<!-- -->)?${name}</h1>`))
        assert.equal(await page.getByRole('heading').textContent(), `Hello, ${name}`)
        assert.equal(await page.getByRole('heading').getAttribute('data-cache'), 'hit')
        assert.deepEqual(await notesOn(page, notes.length), notes)

        const proxied = await page.evaluate(() => {
          const read = async (response) => [response.headers.get('x-cache'), await response.json()]
          return Promise.all(Array.from({ length: 10 }, () => fetch('/api/profile').then(read)))
        })
        assert.deepEqual(proxied, Array(10).fill(['hit', { name }]))

        await page.getByLabel('Note').fill(`Note ${round}`)
        await page.getByRole('button', { name: 'Add' }).click()
        notes.push(`Note ${round} (by ${name})`)
        assert.deepEqual(await notesOn(page, notes.length), notes)
        assert.equal(await page.getByText('Saved:').textContent(), `Saved: ${notes.at(-1)}`)
      }
      return { name, page, notes }
    }

    it('keeps two visitors apart, and answers their repeats from the cache', bounded, async () => {
      intercept = overlap()
      const visitors = await Promise.all(['Ada', 'Grace'].map(visit))

      async function reloadAll() {
        for (const { page, notes } of visitors) {
          await page.reload()
          assert.deepEqual(await notesOn(page, notes.length), notes)
        }
        return visitors.map(({ name }) => count(name, 'GET /notes'))
      }
      // One visitor's last write may have dropped the other's list, so the first reload fills the cache again.
      assert.deepEqual(await reloadAll(), await reloadAll())

      for (const { name, page } of visitors) {
        const trips = ['GET /profile', 'GET /settings', 'POST /notes'].map((route) => count(name, route))
        assert.deepEqual(trips, [1, 1, ROUNDS])
        await page.close()
      }
    })

    it('retries in one place only', bounded, async () => {
      intercept = ({ route }) => route === 'GET /notes' && 503
      const page = await signIn('Edsger')
      await page.getByText('could not be loaded').waitFor()
      assert.equal(count('Edsger', 'GET /notes'), 3)
      await page.close()
    })

    it("carries a query's cancellation to the back end", bounded, async () => {
      const held = new Promise((resolve) => {
        intercept = ({ route, response }) => route === 'GET /notes' && new Promise(() => resolve(response))
      })
      const page = await signIn('Barbara')
      // Sooner than the client's 30 s timeout, which would close the connection too.
      const closed = once(await held, 'close', { signal: AbortSignal.timeout(20_000) })
      await Promise.all([closed, page.getByRole('button', { name: 'Stop loading' }).click()])
      assert.equal(count('Barbara', 'GET /notes'), 1)
      await page.close()
    })
  })
})
