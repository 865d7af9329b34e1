import { spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { releaseChild, startChild } from '../child.mjs'
import { KEEP_ALIVE_SECONDS, routes } from './routes.mjs'

const START_TIMEOUT_MS = 10_000

/** nginx's `{ program, name }`, if it is installed. Debian keeps it off an ordinary user's PATH. */
export function findNginx() {
  for (const program of ['nginx', '/usr/sbin/nginx']) {
    const version = spawnSync(program, ['-v'], { encoding: 'utf8' }).stderr?.match(/nginx\/(\S+)/)?.[1]
    if (version) return { program, name: `nginx ${version}` }
  }
}

export async function startNginx({ program, name }) {
  const folder = mkdtempSync(join(tmpdir(), 'shallot-bench-'))
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
  const port = await freePort()
  for (const [file, { bytes }] of Object.entries(routes)) if (bytes) writeFileSync(join(folder, file), bytes)
  writeFileSync(join(folder, 'nginx.conf'), configuration(port))

  const child = startChild(program, ['-p', folder, '-c', 'nginx.conf'], ['ignore', 'inherit', 'inherit'])
  releaseChild(child)
  // nginx writes this file once it listens, so a port that something else took meanwhile is never sent a request.
  const deadline = Date.now() + START_TIMEOUT_MS
  while (!existsSync(join(folder, 'nginx.pid'))) {
    if (child.exitCode !== null || Date.now() > deadline) throw new Error('nginx did not start. Try --server=node')
    await sleep(20)
  }
  return { name, origin: `http://127.0.0.1:${port}` }
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address()
  await once(probe.close(), 'close')
  return port
}

/** One process, as the present user, that writes only in its own folder. */
function configuration(port) {
  return `
daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events { worker_connections 8192; }
http {
  ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path temp;`).join(' ')}
  access_log off;
  default_type application/json;
  sendfile on;
  etag off;
  open_file_cache max=10;
  keepalive_requests 100000000;
  keepalive_timeout ${KEEP_ALIVE_SECONDS}s ${KEEP_ALIVE_SECONDS}s;
  server {
    listen 127.0.0.1:${port} backlog=4096;
    root .;
    ${Object.entries(routes).map(location).join('\n    ')}
  }
}`
}

function location([name, { headers, template }]) {
  const added = Object.entries(headers).map(([header, value]) => `add_header ${header} "${value}";`)
  const answer = template ? `return 200 '${template}';` : `rewrite ^ /${name} break;`
  return `location /${name}/ { ${added.join(' ')} ${answer} }`
}
