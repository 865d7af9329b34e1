import { createHash, createHmac } from 'node:crypto'
import { cp, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { pack, root } from '../../scripts/packages.mjs'
import { json, serve } from '../support/server.js'
import { INSTALL_TIMEOUT_MS, projectWith, run, temporaryFolder } from './install.js'

// `api` is exported so that its inferred type must be one that a user's declarations can name.
const PROGRAM = (url) => `
import { hmac } from 'shallot-hmac'
import { createClient } from 'shallot-http'
import { retry } from 'shallot-http/retry'

export const api = createClient({ baseUrl: '${url}' }).use(retry()).use(hmac({ keyId: 'a', secret: 'usual' }))
console.log((await api.put('/orders/7', { n: 1 }, { hmac: { keyId: 'b', secret: 'other' } })).meta.attempts)

export function wrongUses() {
  // @ts-expect-error: a key needs its secret
  api.get('/', { hmac: { keyId: 'b' } })
  // @ts-expect-error: only a client with the layer has its option
  createClient().get('/', { hmac: false })
}`

test(
  'the HMAC example is tested and packed outside the repository, and works beside the core',
  async () => {
    const [{ tarball: core }] = await pack(await temporaryFolder(), [])
    const copy = await temporaryFolder()
    await cp(join(root, 'examples/hmac-middleware'), copy, { recursive: true })
    await run('npm', ['install', '--no-save', '--no-audit', core], copy)
    expect((await run('npm', ['test'], copy)).stdout).toMatch(/pass 6\n. fail 0\n/)
    await run('npm', ['publish', '--dry-run', '--offline'], copy)
    await run('npm', ['pack'], copy)

    const { url, requests } = await serve((_, response, count) => json(response, {}, count === 1 ? 503 : 200))
    const project = await projectWith([core, join(copy, 'shallot-hmac-1.0.0.tgz')])
    await writeFile(join(project, 'main.mts'), PROGRAM(url))
    await run(
      join(root, 'node_modules/.bin/tsc'),
      ['--strict', '--declaration', '--module', 'nodenext', 'main.mts'],
      project,
    )
    expect((await run(process.execPath, ['main.mjs'], project)).stdout).toBe('2\n')

    const { headers, body } = requests[1]
    const signed = [
      headers['x-timestamp'],
      'PUT',
      `${headers.host}/orders/7`,
      createHash('sha256').update(body).digest('hex'),
    ]
    expect(headers['x-signature']).toBe(createHmac('sha256', 'other').update(signed.join('\n')).digest('hex'))
    expect(String(body)).toBe('{"n":1}')
  },
  INSTALL_TIMEOUT_MS,
)
