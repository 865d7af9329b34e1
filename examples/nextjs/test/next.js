import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { promisify } from 'node:util'

const cwd = join(import.meta.dirname, '..')
const environment = (backendUrl) => ({
  ...process.env,
  BACKEND_URL: backendUrl,
  NEXT_TELEMETRY_DISABLED: '1',
  NO_COLOR: '1',
})

/** Resolves to all that the build printed. */
export async function build(backendUrl) {
  const options = { cwd, env: environment(backendUrl), timeout: 300_000 }
  const { stdout, stderr } = await promisify(execFile)('npm', ['run', 'build'], options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`)
  })
  return stdout + stderr
}

/** Serves the build on a free port. */
export async function start(backendUrl) {
  const child = spawn(process.execPath, ['node_modules/next/dist/bin/next', 'start', '-H', '127.0.0.1', '-p', '0'], {
    cwd,
    env: environment(backendUrl),
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const kill = () => child.kill('SIGKILL')
  process.once('exit', kill)
  const exited = once(child, 'exit')
  const timer = setTimeout(kill, 60_000)
  const url = await new Promise((resolve, reject) => {
    let output = ''
    child.stdout.on('data', (chunk) => {
      output += chunk
      if (output.includes('Ready')) resolve(output.match(/http:\/\/127\.0\.0\.1:\d+/)?.[0])
    })
    exited.then(() => reject(new Error(`Next.js did not start:\n${output}`)), reject)
  }).finally(() => clearTimeout(timer))

  async function stop() {
    kill()
    await exited
  }
  return { url, stop }
}
