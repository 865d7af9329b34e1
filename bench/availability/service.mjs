// A real nginx in front of a small app, and the things that happen to them.
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { createServer, get } from 'node:http'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { stopChild } from '../child.mjs'
import { freePorts, launchNginx, TEMP_PATHS } from '../end-to-end/nginx.mjs'
import { BACKLOG } from '../end-to-end/routes.mjs'

/** Keeps its files in `folder`. 1,000 requests on a connection is nginx's own default. */
export async function startService({ program, folder, tls, answerMs = 20, requestsPerConnection = 1000 }) {
  const socketPath = join(folder, 'app.sock')
  const outages = []
  const app = createServer((request, response) => {
    const status = request.url.startsWith('/reports/') ? 500 : 200
    const answer = () =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify({ path: request.url }))
    request.resume().on('end', () => setTimeout(answer, answerMs))
  })
  const startApp = () => once(app.listen({ path: socketPath, backlog: BACKLOG }), 'listening')
  const closeApp = () => app.close().closeAllConnections()

  const ports = await freePorts(['http', 'https'])
  writeFileSync(join(folder, 'nginx.conf'), configuration({ ports, socketPath, tls, requestsPerConnection }))
  const nginx = await launchNginx(program, folder)
  await startApp()

  return {
    // HTTP/1.1 has a connection for each call in flight. With TLS, two cores would do little but shake hands.
    urls: { 'HTTP/1.1': `http://127.0.0.1:${ports.http}`, 'HTTP/2.0': `https://127.0.0.1:${ports.https}` },
    /** When the app really was away, which on a busy machine is not quite when it was meant to be. */
    outages,
    reload: () => nginx.kill('SIGHUP'),
    /** Ends nginx's worker, and with it every connection. nginx starts another at once. */
    async dropConnections() {
      const [response] = await once(get(`http://127.0.0.1:${ports.http}/worker`, { agent: false }), 'response')
      process.kill(await json(response), 'SIGKILL')
    },
    async stopApp({ ms }) {
      closeApp()
      const from = Date.now()
      await sleep(ms)
      await startApp()
      outages.push({ from, to: Date.now() })
    },
    /** Every request that nginx has answered. */
    requests() {
      const lines = readFileSync(join(folder, 'access.log'), 'utf8').split('\n').slice(0, -1)
      return lines.map((line) => {
        const [seconds, client, protocol, status, worker, nth] = line.split(' ')
        const isLast = Number(nth) === requestsPerConnection
        return { at: seconds * 1000, client, protocol, status: Number(status), worker, isLast }
      })
    },
    close() {
      closeApp()
      return stopChild(nginx)
    },
  }
}

/** A reload needs a master process. Under root its worker would run as nobody, who cannot reach the app's socket. */
function configuration({ ports, socketPath, tls, requestsPerConnection }) {
  return `
daemon off;
${process.getuid() === 0 ? 'user root;' : ''}
pid nginx.pid;
error_log error.log;
events { worker_connections 4096; }
http {
  ${TEMP_PATHS}
  log_format brief '$msec $http_x_client $server_protocol $status $pid $connection_requests';
  access_log access.log brief;
  keepalive_requests ${requestsPerConnection};
  upstream app { server unix:${socketPath}; keepalive 200; }
  server {
    listen 127.0.0.1:${ports.http} backlog=${BACKLOG};
    listen 127.0.0.1:${ports.https} ssl http2;
    ssl_certificate "${tls.cert}";
    ssl_certificate_key "${tls.key}";
    location = /worker { return 200 $pid; }
    location / {
      proxy_pass http://app;
      proxy_http_version 1.1;
      proxy_set_header Connection "";
    }
  }
}`
}
