import { isIP } from 'node:net'
import { DestinationError } from '../../../errors/destination.js'
import { InvalidRequestError } from '../../../errors/request.js'
import type { UndiciTransportOptions } from '../options.js'
import { type AddressTest, allowedBy, parseRange } from './addresses.js'
import type { Dial } from './connect-attempt.js'
import { targetOf } from './socket.js'

/** The test that the `destinations` option makes, if it is set. Throws if another setting would get round it. */
export function destinationFilter(options: UndiciTransportOptions, hasProxy: boolean): AddressTest | undefined {
  const { destinations } = options
  if (!destinations) return undefined
  const fault = faultIn(destinations) ?? wayRound(options, hasProxy)
  if (fault) throw new InvalidRequestError(`undiciTransport(): ${fault}`)
  return allowedBy(destinations)
}

function faultIn(destinations: readonly string[]): string | undefined {
  const at = destinations.findIndex((entry) => entry !== 'public' && !parseRange(entry))
  if (at < 0) return undefined
  return `\`destinations[${at}]\` must be an IP address, a CIDR range such as 10.0.0.0/8, or 'public'. It takes no names`
}

function wayRound(
  { socketPath, tls, proxy, proxyFilters }: UndiciTransportOptions,
  hasProxy: boolean,
): string | undefined {
  if (socketPath || tls?.path) {
    return `\`${socketPath ? 'socketPath' : 'tls.path'}\` would get round \`destinations\`. Give only one`
  }
  if (!hasProxy || proxyFilters) return undefined
  const source = proxy ? '`proxy`' : 'the proxy in HTTP_PROXY or HTTPS_PROXY'
  return `${source} would get round \`destinations\`. Set \`proxy: false\`, or \`proxyFilters: true\` if it does the filtering`
}

/** Stands in for dialling if the URL's host is a refused address. Node calls no `lookup` for an address. */
export function refusalOf(url: URL, isAllowed: AddressTest): Dial | undefined {
  const { hostname } = targetOf(url)
  if (!isIP(hostname) || isAllowed(hostname)) return undefined
  return () => Promise.reject(new DestinationError(`the address ${hostname} is not in \`destinations\``))
}
