import { fileURLToPath } from 'node:url'
import { releaseChild, replyOf, startChild } from '../child.mjs'
import { findNginx, startNginx } from './nginx.mjs'

/**
 * Starts the server on loopback, in a process of its own so that no client is charged its CPU, and gives its
 * `{ name, origin }`. It runs until this program ends.
 */
export async function startServer(choice) {
  const nginx = choice === 'node' ? undefined : findNginx()
  if (nginx) return startNginx(nginx)
  if (choice === 'nginx') throw new Error('--server=nginx needs nginx, which is not on PATH')

  const child = startChild(process.execPath, [fileURLToPath(new URL('node-server.mjs', import.meta.url))])
  const { origin } = await replyOf(child, 'The server')
  releaseChild(child)
  return { origin, name: `node:http${choice ? '' : ' (nginx is not installed)'}` }
}
