import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, mkdtempSync, rmSync } from 'node:fs'
import { connect } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, vi } from 'vitest'

/** Runs a server from before a suite's first test until after its last. `prepare` gives its arguments and its port. */
export function useDaemon(program: string, prepare: (folder: string) => Promise<{ args: string[]; port: string }>) {
  let folder: string
  let stop = async () => {}

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'shallot-'))
    // A server that root starts reads its files as another user.
    chmodSync(folder, 0o755)
    const { args, port } = await prepare(folder)
    const child = spawn(program, args, { cwd: folder, stdio: ['ignore', 'pipe', 'pipe'] })
    let log = ''
    for (const output of [child.stdout, child.stderr]) output.on('data', (chunk) => (log += chunk))
    stop = async () => void (child.kill() && (await once(child, 'exit')))
    await vi.waitUntil(() => child.exitCode !== null || isListening(port), 30_000)
    if (child.exitCode !== null) throw new Error(`${program} ended:\n${log}`)
  })
  afterAll(async () => {
    await stop()
    rmSync(folder, { recursive: true, force: true })
  })
}

function isListening(port: string) {
  const socket = connect(Number(port), '127.0.0.1')
  return once(socket, 'connect')
    .then(Boolean, () => false)
    .finally(() => socket.destroy())
}
