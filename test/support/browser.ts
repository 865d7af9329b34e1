import { fileURLToPath } from 'node:url'
import { type Browser, chromium } from 'playwright-core'
import { build, type Rolldown } from 'vite'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { describeWith } from './programs.js'
import { type Handler, type Seen, serve } from './server.js'

const FLAGS = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update']
// The empty icon saves a request that the tests would otherwise count.
const PAGE = '<!doctype html><link rel="icon" href="data:,"><script type="module" src="/entry.js"></script>'

/** `entry` as Vite builds it for production: `shallot-http` is the built package, found by its export conditions. */
export async function bundle(entry: URL) {
  const { output } = (await build({
    root: fileURLToPath(new URL('../..', import.meta.url)),
    configFile: false,
    logLevel: 'error',
    build: { write: false, rolldownOptions: { input: fileURLToPath(entry), output: { codeSplitting: false } } },
  })) as Rolldown.RolldownOutput
  const [{ code, moduleIds }] = output
  return { code, moduleIds }
}

/** Serves a page that runs the entry, and opens it in a profile of its own. Other requests go to `handler`. */
export type OpenSite = (handler?: Handler) => ReturnType<typeof openSite>

/**
 * A suite with one Chromium and one bundle of `entry`, which puts what the tests need on `globalThis`. A test fails if
 * its pages leave an error or a rejection unhandled.
 */
export function describeInBrowser(title: string, entry: URL, suite: (open: OpenSite) => void) {
  describeWith('chromium', title, (executablePath) => {
    let browser: Browser
    let code: string
    beforeAll(async () => {
      code = (await bundle(entry)).code
      browser = await chromium.launch({ executablePath, args: FLAGS })
    })
    afterAll(() => browser?.close())
    suite((handler = (_, response) => response.writeHead(404).end()) => openSite(browser, code, handler))
  })
}

async function openSite(browser: Browser, code: string, handler: Handler) {
  const requests: Seen[] = []
  const { url } = await serve((seen, response) => {
    if (seen.url === '/') response.writeHead(200, { 'content-type': 'text/html' }).end(PAGE)
    else if (seen.url === '/entry.js') response.writeHead(200, { 'content-type': 'text/javascript' }).end(code)
    else handler(seen, response, requests.push(seen))
  })
  const context = await browser.newContext()
  const unhandled: Error[] = []
  context.on('weberror', (event) => unhandled.push(event.error()))
  onTestFinished(async () => {
    await context.close()
    expect(unhandled).toEqual([])
  })

  /** Another tab, with the same cookies and storage. */
  async function openTab() {
    const page = await context.newPage()
    await page.goto(url)
    return page
  }
  return { url, requests, context, openTab, page: await openTab() }
}
