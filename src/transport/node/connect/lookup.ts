import type { LookupAddress, LookupOptions } from 'node:dns'
import { isIP, type LookupFunction } from 'node:net'
import { isError } from '../../../errors/base.js'
import { DestinationError } from '../../../errors/destination.js'
import { InvalidRequestError } from '../../../errors/request.js'
import { isPromise } from '../../../message/callbacks.js'
import { codeOf } from '../../network-error.js'
import { builtin } from '../builtin.js'
import type { AddressTest } from './addresses.js'

/** The codes of a resolver that has no answer, or that could not be reached. */
const NO_ANSWER = /^(EAI_.*|E(NOTFOUND|NODATA|SERVFAIL|REFUSED|CANCELLED|TIMED?OUT|CONN.*)|ERR_(NETWORK|TIMEOUT))$/

const MUST_CALL_BACK = '`lookup` must give its answer to its callback, as `dns.lookup` does, and not in a promise'

const isAnswer = (value: unknown): boolean =>
  typeof value === 'string' || Array.isArray(value) || 'address' in Object(value)

const systemLookup: LookupFunction = (hostname, options, done) => builtin('node:dns').lookup(hostname, options, done)

/** The `lookup` for a socket. The addresses that it judges are the ones dialled, so a name cannot change in between. */
export function checkedLookup(lookup = systemLookup, isAllowed?: AddressTest): LookupFunction {
  async function resolve(hostname: string, options: LookupOptions): Promise<[LookupAddress, ...LookupAddress[]]> {
    const addresses = await addressesOf(lookup, hostname, options)
    const refused = isAllowed && addresses.find((address) => !isAllowed(address))
    if (refused !== undefined) {
      throw new DestinationError(`${hostname} has the address ${refused}, which is not in \`destinations\``)
    }
    const [first, ...rest] = addresses.map((address) => ({ address, family: isIP(address) }))
    if (!first) throw Object.assign(new Error(`\`lookup\` gave no address for ${hostname}`), { code: 'ENOTFOUND' })
    return [first, ...rest]
  }

  return (hostname, options, done) => {
    resolve(hostname, options).then(
      (found) => (options.all ? done(null, found) : done(null, found[0].address, found[0].family)),
      (error) => done(error, []),
    )
  }
}

/** Asks for all of them, even if the socket wants one. A hand-written `lookup` often gives one all the same. */
async function addressesOf(lookup: LookupFunction, hostname: string, options: LookupOptions): Promise<string[]> {
  try {
    const answer = await new Promise<string | LookupAddress[] | undefined>((resolve, reject) => {
      const done: Parameters<LookupFunction>[2] = (error, found) => (error ? reject(error) : resolve(found))
      const returned: unknown = lookup(hostname, { ...options, all: true }, done)
      if (!isPromise(returned)) return
      // An async function may still call back. One that gives its answer, as `dns.promises.lookup` does, never will.
      returned.then((value) => isAnswer(value) && reject(new InvalidRequestError(MUST_CALL_BACK)), reject)
    })
    return [answer ?? []].flat().map((found) => String(typeof found === 'string' ? found : found.address))
  } catch (cause) {
    if (cause instanceof InvalidRequestError) throw cause
    if (isError(cause) && ('syscall' in cause || NO_ANSWER.test(codeOf(cause)))) throw cause
    throw new DestinationError(`\`lookup\` refused ${hostname}`, { cause })
  }
}
