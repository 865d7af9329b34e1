import { transformSync } from 'esbuild'
import { expect, onTestFinished, test, vi } from 'vitest'
import { json, serve } from '../support/server.js'
import { blocksOf } from './pages.js'

const AsyncFunction = (async () => {}).constructor as FunctionConstructor
const [first, ...others] = blocksOf('docs/migrating.md').map(({ code }) => code)
const sampleWith = (library: string) => others.find((code) => code.includes(`from '${library}'`))

/** Runs a sample with `origin` in place of its host, and gives the value of `result`. */
function run(sample: string, origin: string, declared: object, result: string) {
  const source = sample
    .replaceAll('https://api.example.com', origin)
    .replace(/^import type .*|^export /gm, '')
    .replace(/^import (\w+) from/gm, 'import { default: $1 } from')
    .replace(/^import (\{.*\}) from (.*)$/gm, 'const $1 = await load($2)')
  const scope = { load: (name: string) => import(name), ...declared }
  const { code } = transformSync(source, { loader: 'ts' })
  return new AsyncFunction(...Object.keys(scope), `${code}\nreturn ${result}`)(...Object.values(scope))
}

test.each([
  ['axios', '/v1/users?page=2'],
  ['ky', '/v1/users'],
  ['openapi-fetch', '/v1/users'],
])('a call made with %s gains the refresh and the retry', async (library, path) => {
  const { url, requests } = await serve((_, response, count) => json(response, ['Ada'], [401, 503][count - 1]))
  const session = { token: 'old', renew: async () => (session.token = 'new') }
  const api = await run(first, url, { session }, 'api')

  expect(await run(sampleWith(library), url, { api }, 'data')).toEqual(['Ada'])
  expect(requests.map(({ url, headers }) => [url, headers.authorization])).toEqual([
    [path, 'Bearer old'],
    [path, 'Bearer new'],
    [path, 'Bearer new'],
  ])
})

test('a generated SDK gains the retry, and keeps its own key', async () => {
  const { url, requests } = await serve((_, response, count) =>
    json(response, { data: [{ id: 'm' }] }, [503][count - 1]),
  )
  vi.stubEnv('OPENAI_BASE_URL', url)
  vi.stubEnv('OPENAI_API_KEY', 'key')
  onTestFinished(() => void vi.unstubAllEnvs())

  expect(await run(sampleWith('openai'), url, {}, 'data')).toEqual([{ id: 'm' }])
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer key', 'Bearer key'])
})
