import { InvalidRequestError, readOptions } from 'shallot-http'

/** An AWS access key, in the shape that AWS's credential providers give. */
export interface SigV4Credentials {
  /** Names the key to the server. */
  readonly accessKeyId: string
  /** Signs requests, and is never sent. */
  readonly secretAccessKey: string
  /** Goes with temporary credentials. Default: none. */
  readonly sessionToken?: string | undefined
  /** When temporary credentials end. Default: never. */
  readonly expiration?: Date | undefined
}

/** The options of `sigv4`. */
export interface SigV4Options {
  /** The service's signing name, such as `'s3'`, `'execute-api'` or `'es'`. Required. */
  service: string
  /** Such as `'eu-west-1'`, or `'auto'` for Cloudflare R2. Required. */
  region: string
  /**
   * A key, or a function that gives one. An async function's answer serves all calls until it nears its `expiration` or the
   * server no longer knows it. A function that answers at once is asked for each call. Required.
   */
  credentials: SigV4Credentials | (() => SigV4Credentials | PromiseLike<SigV4Credentials>)
  /** The only origins whose requests are signed. Default: the `baseUrl`'s, or without one the called URL's. */
  origins?: readonly string[]
}

const NAME = {
  accepts: (value: unknown) => typeof value === 'string' && /^[\w.-]+$/.test(value),
  expected: "a name such as 's3' or 'eu-west-1'",
}
const RULES = {
  service: NAME,
  region: NAME,
  credentials: { accepts: (value: unknown) => Object(value) === value, expected: 'an object or a function' },
  origins: {
    accepts: (value: unknown) => Array.isArray(value) && value.every((one) => /^https?:\/\/[^/?#@]+\/?$/i.test(one)),
    expected: "an array of origins such as 'https://api.example.com'",
  },
}

export function readSettings(given: SigV4Options): SigV4Options {
  const { service, region, credentials, origins } = readOptions('sigv4', given, RULES, {})
  if (!service || !region || !credentials) {
    throw new InvalidRequestError('sigv4() needs `service`, `region` and `credentials`')
  }
  return { service, region, credentials, origins: origins?.map((origin) => new URL(origin).origin) }
}
