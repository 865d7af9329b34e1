import { isIP } from 'node:net'
import { InvalidRequestError } from '../../../errors/request.js'
import { inRanges } from './addresses.js'

/** Says which proxy serves a URL, or `undefined` to connect directly. */
export type ProxyRule = (target: URL) => URL | undefined

/** The rule for the `proxy` option or, without one, for the environment. `undefined` if nothing is ever proxied. */
export function proxyRule(option: string | URL | false | undefined, env: NodeJS.ProcessEnv): ProxyRule | undefined {
  if (option === false) return undefined
  if (option !== undefined) {
    const proxy = parseProxy(String(option), '`proxy`')
    return () => proxy
  }

  const http = env.http_proxy || env.HTTP_PROXY
  const https = env.https_proxy || env.HTTPS_PROXY
  if (!http && !https) return undefined
  const exceptions = (env.no_proxy || env.NO_PROXY || '').toLowerCase().split(/[\s,]+/)
  if (exceptions.includes('*')) return undefined

  return (target) => {
    const [name, value] = target.protocol === 'https:' && https ? ['HTTPS_PROXY', https] : ['HTTP_PROXY', http]
    const host = bareHost(target.hostname)
    const port = target.port || (target.protocol === 'https:' ? '443' : '80')
    if (!value || isLoopback(host) || exceptions.some((entry) => covers(entry, host, port))) return undefined
    return parseProxy(value, name)
  }
}

/** The `Proxy-Authorization` value for the credentials in a proxy's URL. */
export function proxyAuthorization({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined
  const bytes = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  )
  return `Basic ${Buffer.from(bytes, 'latin1').toString('base64')}`
}

function parseProxy(value: string, source: string): URL {
  const text = value.includes('://') ? value : `http://${value}`
  if (/^https?:/i.test(text) && URL.canParse(text)) return new URL(text)
  throw new InvalidRequestError(`${source} must be an http or https URL, such as http://proxy.example.com:3128`)
}

const bareHost = (host: string): string => host.replace(/^\[|\]$|\.$/g, '')

function isLoopback(host: string): boolean {
  if (isIP(host)) return /^(127\.|::1$|::ffff:7f[\da-f]{2}:)/.test(host)
  return host === 'localhost' || host.endsWith('.localhost')
}

/** An entry is an address range or a host, which covers its subdomains and may have a port. */
function covers(entry: string, host: string, port: string): boolean {
  if (entry.includes('/')) return inRanges([entry])(host)
  const [, name = entry, onlyPort] = isIP(entry) ? [] : (/^(.*?)(?::(\d+))?$/.exec(entry) ?? [])
  const domain = bareHost(name.replace(/^\*?\./, ''))
  if (!domain || (onlyPort && onlyPort !== port)) return false
  return host === domain || (!isIP(host) && host.endsWith(`.${domain}`))
}
