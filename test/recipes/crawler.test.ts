import { readFileSync } from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { newFolder } from '../support/folder.js'
import { json, serve } from '../support/server.js'
import { run } from './recipe.js'

const ARCHIVE = Buffer.alloc(300_000, 'zip')

test('50 URLs go at one a second and none times out, the download shows its bar, and the next run gets 304s', {
  timeout: 60_000,
}, async () => {
  const home = process.cwd()
  process.chdir(newFolder())
  onTestFinished(() => process.chdir(home))
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] })
  const times = []
  const { url, requests } = await serve((seen, response) => {
    times.push(performance.now())
    if (seen.url === '/archive.zip') return response.writeHead(200, { 'content-length': ARCHIVE.length }).end(ARCHIVE)
    json(response, seen.url, seen.headers['if-none-match'] ? 304 : 200, { etag: '"1"', 'cache-control': 'no-cache' })
  })
  const paths = Array.from({ length: 50 }, (_, n) => `/${n}`)
  async function crawl() {
    const clock = setInterval(() => vi.advanceTimersByTime(100), 2)
    const urls = paths.map((path) => url + path)
    const { printed } = await run('A polite crawler', url, { urls }).finally(() => clearInterval(clock))
    expect(printed.slice(0, 50)).toEqual(paths)
    expect(printed.at(-1)).toBe(`\r${'#'.repeat(40)} 300000 B`)
    expect(readFileSync('archive.zip').equals(ARCHIVE)).toBe(true)
  }

  await crawl()
  expect(times[50] - times[0]).toBeGreaterThan(45_000)
  await crawl()
  expect(requests.filter(({ headers }) => headers['if-none-match'])).toHaveLength(50)
})
