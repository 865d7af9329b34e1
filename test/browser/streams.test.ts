import { once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { expect, test } from 'vitest'
import { describeInBrowser } from '../support/browser.js'
import { json, serve } from '../support/server.js'

const EVENT_STREAM = { 'content-type': 'text/event-stream' }

describeInBrowser('downloads and server-sent events in Chromium', new URL('entry.js', import.meta.url), (open) => {
  test('download saves the bytes under the given name, and revokes its blob URL', async () => {
    const body = Buffer.alloc(1_000_000, 'shallot\xff', 'latin1')
    const { page } = await open((_, response) => response.end(body))
    const [file, bytes] = await Promise.all([
      page.waitForEvent('download'),
      page.evaluate(async () => (await download(withAllSix(), '/report', 'report.bin')).bytes),
    ])
    expect([file.suggestedFilename(), bytes]).toEqual(['report.bin', body.length])
    expect(body.equals(await readFile(await file.path()))).toBe(true)
    expect(file.url()).toMatch(/^blob:/)
    const isLive = () =>
      page.evaluate(
        (url) =>
          fetch(url).then(
            ({ ok }) => ok,
            () => false,
          ),
        file.url(),
      )
    await expect.poll(isLive, { timeout: 15_000 }).toBe(false)
  })

  test('a cut download saves nothing', async () => {
    const { page } = await open(({ url }, response) => {
      if (url === '/whole') response.end('whole')
      else response.writeHead(200, { 'content-length': 99 }).write('cut', () => response.destroy())
    })
    const [first, failure] = await Promise.all([
      page.waitForEvent('download'),
      page.evaluate(async () => {
        const failure = await failureOf(download(createClient(), '/cut', 'cut.bin'))
        await download(createClient(), '/whole', 'whole.bin')
        return failure
      }),
    ])
    expect([failure.name, first.suggestedFilename()]).toEqual(['NetworkError', 'whole.bin'])
  })

  test('sse resumes after a cut, through a session refresh, and leaving the loop closes the socket', async () => {
    let cut = () => {}
    let closed: Promise<unknown> | undefined
    const { page, requests } = await open((_, response, count) => {
      if (count === 2) return json(response, 0, 401)
      response.writeHead(200, EVENT_STREAM).write(`retry: 1\nid: ${count}\ndata: event ${count}\n\n`)
      cut = () => void response.destroy()
      closed = once(response, 'close')
    })
    await page.exposeFunction('cut', () => cut())
    const seen = await page.evaluate(async () => {
      const seen = []
      for await (const { data } of sse(withAllSix({}, { auth: { refresh: () => true } }), '/events')) {
        if (seen.push(data) === 2) break
        await globalThis.cut()
      }
      return seen
    })
    expect(seen).toEqual(['event 1', 'event 3'])
    expect(requests.map(({ headers }) => headers['last-event-id'])).toEqual([undefined, '1', '1'])
    await closed
  })

  test('across origins, only a reconnect with Last-Event-ID needs a preflight', async () => {
    const { page } = await open()
    const other = await serve(({ method }, response, count) => {
      response.setHeader('access-control-allow-origin', '*').setHeader('access-control-allow-headers', 'last-event-id')
      if (count > 1 || method === 'OPTIONS') response.writeHead(204).end()
      else response.writeHead(200, EVENT_STREAM).end('retry: 1\nid: 1\ndata: a\n\n')
    })
    const events = await page.evaluate((url) => Array.fromAsync(sse(withAllSix(), url)), other.url)
    expect(events).toMatchObject([{ data: 'a', id: '1' }])
    expect(other.requests.map(({ method }) => method)).toEqual(['GET', 'OPTIONS', 'GET'])
  })
})
