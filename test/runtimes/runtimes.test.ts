import { describe, expect, test } from 'vitest'
import { json, serve } from '../support/server.js'
import { http2Tests } from './http2.js'
import { describeInstalled, run, useProject } from './installation.js'
import { smokeTests } from './smoke.js'
import { runWorker } from './workerd.js'

const project = useProject()

// Nothing is inherited, so no proxy setting applies. The rest turns off update checks and crash reports.
function start(program: string, args: string[]) {
  const env = { HOME: project.folder, NO_COLOR: '1', DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1' }
  return run(program, args, { cwd: project.folder, env, timeout: 25_000 })
}

describeInstalled('workerd/bin/workerd', 'workerd', (workerd) => {
  smokeTests((scenario, url) => runWorker(workerd, project.folder, scenario, url))
})

describeInstalled('bun/bin/bun.exe', 'Bun', (bun) => {
  smokeTests((scenario, url) => start(bun, ['--no-install', 'main.mjs', scenario, url]))
})

describeInstalled('deno/deno', 'Deno', (deno) => {
  const flags = ['--cached-only', '--no-lock', '--node-modules-dir=manual', '--allow-net=127.0.0.1']
  smokeTests((scenario, url) => start(deno, ['run', ...flags, 'main.mjs', scenario, url]))
})

describeInstalled('n24/bin/node', 'Node 24', (node) => http2Tests(node, project))

describe('export conditions', () => {
  test.each([
    ['node', 'undici', 'function'],
    ['react-server', 'fetch', 'function'],
    ...['edge-light', 'workerd', 'worker', 'browser', 'bun', 'deno'].map((name) => [name, 'fetch', 'needs Node']),
  ])('%s defaults to %s', async (condition, transport, undiciTransport) => {
    const { url } = await serve((_, response) => json(response, {}))
    const node = async (...args) => (await start(process.execPath, [`--conditions=${condition}`, ...args])).stdout
    expect(JSON.parse(await node('main.mjs', 'transport', url))).toBe(transport)
    expect(await node('entry.mjs')).toContain(undiciTransport)
  })
})
