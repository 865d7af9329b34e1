import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'

/** Writes `NAME.key` and `NAME.pem` for api.test and 127.0.0.1, signed by the earlier one named `issuer` or by itself. */
export function makeCertificate(folder: string, name: string, issuer?: string) {
  const command = [
    `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key -out ${name}.pem`,
    `-subj /CN=${name} -addext subjectAltName=DNS:api.test,IP:127.0.0.1`,
    ...(issuer ? [`-CA ${issuer}.pem -CAkey ${issuer}.key -addext basicConstraints=CA:FALSE`] : []),
  ]
  execFileSync('openssl', command.join(' ').split(' '), { cwd: folder, stdio: 'pipe' })
  return { key: readFileSync(join(folder, `${name}.key`)), cert: readFileSync(join(folder, `${name}.pem`)) }
}
