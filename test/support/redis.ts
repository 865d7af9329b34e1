import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Redis } from 'ioredis'
import { onTestFinished, vi } from 'vitest'
import { freePort } from './ports.js'

/**
 * A real Redis on loopback, which ends with the test. `admin` is a connection for looking inside it. With `cluster`,
 * it is a cluster of one node. A restart brings back what the last SAVE held.
 */
export async function startRedis(program: string, { cluster = false, slots = [0, 16383] } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'shallot-redis-'))
  const port = await freePort()
  const args = ['--bind', '127.0.0.1', '--port', port, '--dir', folder, '--save', '']
  const busPort = cluster && (await freePort())
  if (cluster) {
    args.push('--cluster-enabled', 'yes', '--cluster-port', busPort, '--cluster-announce-ip', '127.0.0.1')
    args.push('--cluster-require-full-coverage', 'no')
  }
  let child: ChildProcess

  function start() {
    child = spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'] })
    return new Promise<void>((resolve, reject) => {
      let log = ''
      child.stdout?.on('data', (chunk) => {
        log += chunk
        if (/ready to accept connections/i.test(log)) resolve()
      })
      child.on('error', reject).on('exit', () => reject(new Error(`redis-server ended:\n${log}`)))
    })
  }

  async function kill() {
    if (child.kill('SIGKILL')) await once(child, 'exit')
  }

  const admin = new Redis(Number(port), '127.0.0.1', { lazyConnect: true }).on('error', () => {})
  onTestFinished(async () => {
    admin.disconnect()
    await kill()
    rmSync(folder, { recursive: true, force: true })
  })
  await start()
  if (cluster) {
    await admin.call('CLUSTER', 'ADDSLOTSRANGE', ...slots)
    await vi.waitUntil(async () => (await admin.cluster('INFO')).includes('cluster_state:ok'), 20_000)
  }
  return {
    url: `redis://127.0.0.1:${port}`,
    admin,
    meet: (other: Redis) => other.call('CLUSTER', 'MEET', '127.0.0.1', port, busPort),
    kill,
    restart: start,
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
  }
}

/** A cluster of two nodes, with half of the slots each. */
export async function startCluster(program: string) {
  const nodes = await Promise.all([0, 8192].map((at) => startRedis(program, { cluster: true, slots: [at, at + 8191] })))
  await nodes[0].meet(nodes[1].admin)
  for (const { admin } of nodes) {
    await vi.waitUntil(async () => /state:ok.*slots_ok:16384/s.test(await admin.cluster('INFO')), 20_000)
  }
  return nodes
}
