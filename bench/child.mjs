import { spawn } from 'node:child_process'
import { once } from 'node:events'

const REPLY_TIMEOUT_MS = 120_000
/** Each running child, and the signal that ends it. */
const running = new Map()
process.on('exit', () => {
  for (const [child, signal] of running) child.kill(signal)
})

/** Starts a program that ends, at the latest, when this one does. */
export function startChild(
  program,
  args,
  { stdio = ['ignore', 'inherit', 'inherit', 'ipc'], env, signal = 'SIGKILL' } = {},
) {
  // Some clients would send even loopback requests to a proxy, and none may skip the check of a certificate.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/_proxy$|^NODE_TLS_REJECT_UNAUTHORIZED$/i.test(name),
  )
  const child = spawn(program, args, { env: { ...Object.fromEntries(inherited), ...env }, stdio })
  running.set(child, signal)
  return child.once('exit', () => running.delete(child))
}

/** Ends a child now, and waits until it has gone. */
export async function stopChild(child) {
  if (running.has(child) && child.kill(running.get(child))) await once(child, 'exit')
}

/** The child's next message. Rejects if that reports an error, or if the child dies or stays silent. */
export function replyOf(child, name) {
  return new Promise((resolve, reject) => {
    const settle = (message) => {
      clearTimeout(timer)
      child.off('close', onClose).off('error', onError).off('message', settle)
      if (message.error) reject(new Error(`${name}: ${message.error}`))
      else resolve(message)
    }
    const onClose = (code, signal) => settle({ error: `exited with ${signal ?? code}` })
    const onError = (error) => settle({ error: error.message })
    const timer = setTimeout(settle, REPLY_TIMEOUT_MS, { error: `no answer within ${REPLY_TIMEOUT_MS} ms` })
    child.on('close', onClose).on('error', onError).on('message', settle)
  })
}

/** Lets this program end although the child still runs, which then ends the child too. */
export function releaseChild(child) {
  child.unref()
  child.channel?.unref()
}
