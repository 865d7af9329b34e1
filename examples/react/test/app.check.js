import assert from 'node:assert/strict'
import { once } from 'node:events'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { after, before, describe, it } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { build, preview } from 'vite'
import { launch, noChromium } from '../../nextjs/test/chromium.js'

const config = { root: join(import.meta.dirname, '..'), logLevel: 'error' }

describe('the React example', { skip: noChromium, timeout: 120_000 }, () => {
  let server, browser, url, seen, intercept
  const count = (line) => seen.filter((each) => each === line).length

  /** Records each request to the API. It goes on once `intercept` has finished. */
  async function spy(request, response, next) {
    const line = `${request.method} ${request.url}`
    seen.push(line)
    await intercept?.(line, response)
    next()
  }

  before(async () => {
    await build(config)
    const configurePreviewServer = ({ middlewares }) => void middlewares.use('/api', spy)
    const plugins = [{ name: 'spy', enforce: 'pre', configurePreviewServer }]
    server = await preview({ ...config, plugins, preview: { port: 0 } })
    url = server.resolvedUrls.local[0]
    browser = await launch()
  })
  after(async () => {
    await browser?.close()
    await server?.close()
  })

  async function signIn(t) {
    seen = []
    intercept = undefined
    const context = await browser.newContext()
    t.after(() => context.close())
    context.setDefaultTimeout(15_000)
    const page = await context.newPage()
    await page.goto(url)
    await page.getByLabel('Your name').fill('Ann')
    await page.getByRole('button', { name: 'Sign in' }).click()
    await sees(page, 'Ada Lovelace')
    seen = []
    return page
  }
  const sees = (page, text) => page.getByText(text).waitFor()
  const hasNoToast = async (page) => assert.equal(await page.getByRole('alert').count(), 0)

  async function addContact(page, name, email) {
    await page.getByLabel('Name').fill(name)
    await page.getByLabel('Email').fill(email)
    await page.getByRole('button', { name: 'Add contact' }).click()
  }

  it('keeps two tabs signed in when they load at once, and signs both out', async (t) => {
    const first = await signIn(t)
    const second = await first.context().newPage()
    // Without the lock, both tabs would send the same cookie in this time.
    intercept = (line) => line === 'POST /refresh' && sleep(700)
    await Promise.all([first.reload(), second.goto(url)])
    for (const tab of [first, second]) await sees(tab, 'Signed in as Ann')
    assert.deepEqual([count('POST /refresh'), count('GET /me')], [2, 2])

    intercept = undefined
    await sees(second, 'Ada Lovelace')
    await first.getByRole('button', { name: 'Sign out' }).click()
    await sees(first, 'Your name')
    await second.getByLabel('Search').fill('a')
    await sees(second, 'Your name')
    await hasNoToast(second)
  })

  it('aborts a search that the next one overtakes', async (t) => {
    const page = await signIn(t)
    const arrived = new Promise((resolve) => {
      intercept = (line, response) => {
        if (line !== 'GET /contacts?q=a') return
        const closed = once(response, 'close')
        resolve({ closed })
        return closed
      }
    })
    await page.getByLabel('Search').fill('a')
    const { closed } = await arrived
    await page.getByLabel('Search').fill('alan')
    await closed
    await page.getByText('Ada Lovelace').waitFor({ state: 'detached' })
    assert.deepEqual(await page.getByRole('listitem').allTextContents(), ['Alan Turing alan@example.com'])
    await hasNoToast(page)
  })

  it("shows a field's error beside it, and no toast", async (t) => {
    const page = await signIn(t)
    await addContact(page, 'Mary Somerville', 'mary')
    await sees(page, 'Enter an email address.')
    assert.equal(await page.locator('[aria-invalid=true]').getAttribute('name'), 'email')
    await hasNoToast(page)
    await addContact(page, 'Mary Somerville', 'mary@example.com')
    await sees(page, 'mary@example.com')
  })

  it('shows the progress of an upload', async (t) => {
    const page = await signIn(t)
    const file = join(config.root, 'dist/upload.bin')
    await writeFile(file, Buffer.alloc(16_000_000))
    const partWay = page.waitForFunction(() => {
      const position = document.querySelector('progress')?.position
      return position > 0 && position < 1
    })
    // The server reads nothing until the bar has shown, or a busy page could draw no frame before the upload ends.
    intercept = (line) => line === 'POST /files' && partWay.catch(() => {})
    await Promise.all([partWay, page.getByLabel('Upload a file').setInputFiles(file)])
    await sees(page, 'The server received 16,000,000 bytes.')
  })

  it('retries a 500 on one side only, and then shows a toast', async (t) => {
    const page = await signIn(t)
    await page.getByLabel('Search').fill('crash')
    // This shows only once TanStack Query has given up too.
    await sees(page, 'The search failed.')
    assert.equal(count('GET /contacts?q=crash'), 4)
    assert.match(await page.getByRole('alert').textContent(), /The service is having trouble/)
  })

  it('sends a contact that was added offline, once', async (t) => {
    const page = await signIn(t)
    await page.context().setOffline(true)
    await sees(page, 'You are offline.')
    await addContact(page, 'Emmy Noether', 'emmy@example.com')
    await sees(page, 'Waiting for a connection')
    await page.context().setOffline(false)
    await sees(page, 'emmy@example.com')
    assert.equal(count('POST /contacts'), 1)
    await hasNoToast(page)
  })
})
