import { createHash, createHmac } from 'node:crypto'
import { SignatureV4 } from '@smithy/signature-v4'
import { createClient } from 'shallot-http'
import { sigv4 } from 'shallot-http/sigv4'
import { json, serve } from '../../../test/support/server.js'

export const keyNamed = (name, rest = {}) => ({ accessKeyId: name, secretAccessKey: `made-up-secret-${name}`, ...rest })
export const signer = (options = {}) =>
  sigv4({ service: 's3', region: 'eu-west-1', credentials: keyNamed('ann'), ...options })

class Sha256 {
  constructor(secret) {
    this.hash = secret ? createHmac('sha256', secret) : createHash('sha256')
  }
  update = (data) => this.hash.update(data)
  digest = async () => this.hash.digest()
}

export const timeOf = ({ headers }) =>
  Date.parse(headers['x-amz-date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'))

/** The id of the key that signed what arrived, if AWS's own signer makes the same signature of it. */
export async function signerOf({ method, url, headers, body }) {
  const [, id, region, service, names] =
    /Credential=(\w+)\/\d+\/(.+?)\/(.+?)\/.*SignedHeaders=(.+?),/.exec(headers.authorization) ?? []
  const hash = headers['x-amz-content-sha256']
  if (!id || (hash !== 'UNSIGNED-PAYLOAD' && hash !== createHash('sha256').update(body).digest('hex'))) return undefined
  const [path, search] = url.split(/\?(.*)/)
  const query = Object.create(null)
  for (const pair of search?.split('&') ?? []) {
    const [name, value = ''] = pair.split(/=(.*)/, 2).map(decodeURIComponent)
    query[name] = [...(query[name] ?? []), value]
  }
  const signed = Object.entries(headers).filter(([name]) => names.split(';').includes(name) || /^x-amz-/.test(name))
  const credentials = keyNamed(id, { sessionToken: headers['x-amz-security-token'] })
  const reference = new SignatureV4({ service, region, credentials, sha256: Sha256, uriEscapePath: service !== 's3' })
  const expected = await reference.sign(
    { method, path, query, headers: Object.fromEntries(signed) },
    { signingDate: new Date(timeOf({ headers })) },
  )
  return expected.headers.authorization === headers.authorization ? id : undefined
}

export const refuse = (response, status, code, headers = {}) =>
  response
    .writeHead(status, { 'content-type': 'application/xml', ...headers })
    .end(`<Error><Code>${code}</Code></Error>`)

/** A server that checks each signature. `handler` may then answer; if it gives nothing, the answer is the key's id. */
export async function aws(handler = () => {}) {
  const server = await serve(async (seen, response, count) => {
    const id = await signerOf(seen)
    if (!id) return refuse(response, 403, 'SignatureDoesNotMatch')
    if (!handler({ ...seen, id }, response, count)) json(response, id, 200, { 'cache-control': 'max-age=60' })
  })
  return {
    ...server,
    client: (...layers) => layers.reduce((api, one) => api.use(one), createClient({ baseUrl: server.url })),
  }
}
