import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { makeCertificate } from '../support/certificates.js'
import { useDaemon } from '../support/daemon.js'
import { freePort } from '../support/ports.js'
import { describeWith } from '../support/programs.js'

export const ITEMS = Array.from({ length: 2000 }, (_, id) => ({ id, name: `échalote ${id}` }))

const configuration = (folder, [plain, secure, mutual]) => `
daemon off;
master_process off;
pid nginx.pid;
events {}
http {
  ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path tmp;`).join(' ')}
  log_format brief '$request_uri $status $body_bytes_sent';
  access_log access.log brief;
  default_type application/json;
  root files;
  ssl_certificate server.pem;
  ssl_certificate_key server.key;
  limit_req_zone $arg_who zone=each:1m rate=5r/s;

  server {
    listen 127.0.0.1:${plain};
    listen 127.0.0.1:${secure} ssl http2;
    listen unix:${folder}/nginx.sock;
    location /gzip/ { alias files/; gzip on; gzip_types application/json; }
    location /validated/ { alias files/; add_header Cache-Control no-cache; }
    location /brief/ { keepalive_timeout 20ms; return 200 $connection; }
    location /connection { return 200 $connection; }
    location /padded { add_header Cache-Control 'no-store '; return 200; }
    location /few/ { keepalive_requests 3; return 200 $connection; }
    location /limited/ { alias files/; limit_req zone=each burst=2 nodelay; error_page 503 =429 @refuse; }
    location @refuse { add_header Retry-After 1 always; return 429; }
    location /small/ { client_max_body_size 1k; return 200; }
    location /headers { return 200 '{"auth":"$http_authorization","proxyAuth":"$http_proxy_authorization","via":"$http_via"}'; }
  }
  server {
    listen 127.0.0.1:${mutual} ssl;
    ssl_client_certificate ca.pem;
    ssl_verify_client on;
    return 200 '"$ssl_client_s_dn"';
  }
}`

/** A suite with one nginx. The fields of what it is given are filled in before its first test. */
export function describeWithNginx(title: string, suite: (nginx) => void) {
  describeWith('nginx', title, (program) => {
    describeWith('openssl', 'on loopback', () => {
      const nginx = {}
      useDaemon(program, async (folder) => {
        const ports = [await freePort(), await freePort(), await freePort()]
        mkdirSync(join(folder, 'files'))
        writeFileSync(join(folder, 'files/items'), JSON.stringify(ITEMS))
        writeFileSync(join(folder, 'nginx.conf'), configuration(folder, ports))
        const ca = makeCertificate(folder, 'ca').cert
        makeCertificate(folder, 'server', 'ca')
        Object.assign(nginx, {
          http: `http://127.0.0.1:${ports[0]}`,
          https: `https://127.0.0.1:${ports[1]}`,
          mutual: `https://127.0.0.1:${ports[2]}`,
          socketPath: join(folder, 'nginx.sock'),
          files: join(folder, 'files'),
          ca,
          clientPair: (name, issuer) => makeCertificate(folder, name, issuer),
          logOf: (url) => entriesOf(join(folder, 'access.log')).filter((entry) => entry.url === url),
        })
        return { args: ['-p', folder, '-e', 'stderr', '-c', 'nginx.conf'], port: ports[2] }
      })
      suite(nginx)
    })
  })
}

function entriesOf(log: string) {
  const lines = readFileSync(log, 'utf8').split('\n')
  return lines.map((line) => line.split(' ')).map(([url, status, bytes]) => ({ url, status: +status, bytes: +bytes }))
}
