import { AwsV4Signer } from 'aws4fetch'
import { type HttpRequest, InvalidRequestError } from 'shallot-http'
import { queryOf, s3Path } from './canonical.js'
import { chainedHmac, hashOfText } from './hash.js'
import type { SigV4Credentials } from './options.js'

/** What AWS wants signed, beside the host. A browser, a proxy or a tracing agent may change the others. */
const SIGNED_HEADER = /^(content-(type|md5)$|x-amz-)/

/** aws4fetch's signer, without its need of WebCrypto. */
class Signer extends AwsV4Signer {
  override async signature(): Promise<string> {
    const { datetime, credentialString: scope } = this
    const text = ['AWS4-HMAC-SHA256', datetime, scope, hashOfText(await this.canonicalString())].join('\n')
    return chainedHmac(`AWS4${this.secretAccessKey}`, [...scope.split('/'), text])
  }
}

/** Signs a request that already has its payload's hash among its headers. */
export async function sign(
  request: HttpRequest,
  { service, region }: { service: string; region: string },
  { accessKeyId, secretAccessKey, sessionToken }: SigV4Credentials,
  time: number,
): Promise<void> {
  const { method, headers, origin } = request
  const { protocol, host, pathname, search } = request.url
  const path = service === 's3' ? s3Path(pathname) : pathname
  if (/\/\.\.?(\/|$)/.test(path)) {
    throw new InvalidRequestError('sigv4() cannot send an S3 key that has a "." or ".." segment', { request })
  }
  const query = queryOf(search)
  request.url = new URL(origin + path + (query.sent && `?${query.sent}`))

  const datetime = new Date(time).toISOString().replace(/[:-]|\.\d+/g, '')
  headers.set('x-amz-date', datetime)
  if (sessionToken) headers.set('x-amz-security-token', sessionToken)
  const signed = [...headers].filter(([name]) => SIGNED_HEADER.test(name))
  for (const [name, value] of signed) {
    // It would be signed as UTF-8 and sent as Latin-1, and the server would blame the key.
    if (/[^\t -~]/.test(value)) {
      throw new InvalidRequestError(`sigv4() can sign only ASCII in \`${name}\`. Encode its value first`, { request })
    }
  }
  const signer = new Signer({
    method,
    url: `${protocol}//${headers.get('host') || host}${path}`,
    headers: signed,
    allHeaders: true,
    accessKeyId,
    secretAccessKey,
    service,
    region,
    datetime,
  })
  // By itself it would leave out all but the first value of a name that is repeated to S3.
  signer.encodedSearch = query.signed
  headers.set('authorization', await signer.authHeader())
}
