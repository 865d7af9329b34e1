import { spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { releaseChild, startChild } from '../child.mjs'
import { BACKLOG, KEEP_ALIVE_SECONDS, routes } from './routes.mjs'

const START_TIMEOUT_MS = 10_000
const LISTEN_FLAGS = { http: '', https: 'ssl', http2: 'ssl http2' }

/** Keeps nginx's temporary files in its own folder. */
export const TEMP_PATHS = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
  .map((kind) => `${kind}_temp_path temp;`)
  .join(' ')

/** nginx's `{ program, name }`, if it is installed. Debian keeps it off an ordinary user's PATH. */
export function findNginx() {
  for (const program of ['nginx', '/usr/sbin/nginx']) {
    const version = spawnSync(program, ['-v'], { encoding: 'utf8' }).stderr?.match(/nginx\/(\S+)/)?.[1]
    if (version) return { program, name: `nginx ${version}` }
  }
}

/** Gives the port of each protocol. `tls` has the paths of a key and a certificate, if HTTPS is wanted. */
export async function startNginx(program, folder, tls) {
  const ports = await freePorts(tls ? ['http', 'https', 'http2'] : ['http'])
  for (const [file, { bytes }] of Object.entries(routes)) if (bytes) writeFileSync(join(folder, file), bytes)
  writeFileSync(join(folder, 'nginx.conf'), configuration(ports, tls))

  // An orderly nginx would complain that its folder has gone.
  releaseChild(await launchNginx(program, folder, 'SIGKILL'))
  return ports
}

/** Runs the `nginx.conf` in `folder`. `signal` ends it; a master process that got SIGKILL would leave its workers behind. */
export async function launchNginx(program, folder, signal = 'SIGTERM') {
  const child = startChild(program, ['-p', folder, '-c', 'nginx.conf'], {
    stdio: ['ignore', 'inherit', 'inherit'],
    signal,
  })
  // nginx writes this file once it listens, so a port that something else took meanwhile is never sent a request.
  const deadline = Date.now() + START_TIMEOUT_MS
  while (!existsSync(join(folder, 'nginx.pid'))) {
    if (child.exitCode !== null || Date.now() > deadline) throw new Error('nginx did not start')
    await sleep(20)
  }
  return child
}

export async function freePorts(protocols) {
  const probes = protocols.map(() => createServer().listen(0, '127.0.0.1'))
  await Promise.all(probes.map((probe) => once(probe, 'listening')))
  const ports = Object.fromEntries(protocols.map((protocol, index) => [protocol, probes[index].address().port]))
  await Promise.all(probes.map((probe) => once(probe.close(), 'close')))
  return ports
}

/** One process, as the present user, that writes only in its own folder. */
function configuration(ports, tls) {
  const listen = ([protocol, port]) => `listen 127.0.0.1:${port} ${LISTEN_FLAGS[protocol]} backlog=${BACKLOG};`
  return `
daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events { worker_connections 32768; }
http {
  ${TEMP_PATHS}
  access_log off;
  default_type application/json;
  sendfile on;
  etag off;
  open_file_cache max=10;
  keepalive_requests 100000000;
  keepalive_timeout ${KEEP_ALIVE_SECONDS}s ${KEEP_ALIVE_SECONDS}s;
  server {
    ${Object.entries(ports).map(listen).join('\n    ')}
    ${tls ? `ssl_protocols TLSv1.3; ssl_certificate "${tls.cert}"; ssl_certificate_key "${tls.key}";` : ''}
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
