import { type Fields, HttpHeaders } from '../message/headers.js'
import type { Call } from '../pipeline/call.js'
import { joinIdentity } from '../pipeline/layer-identity.js'
import type { Identity } from '../pipeline/types.js'
import { digest } from './digest.js'
import { PROTOCOL_HEADERS, TRACING_HEADERS } from './headers.js'

/** All that tells one caller from another. */
export interface Traits {
  readonly call: Call
  readonly fields: Fields
  readonly ignoreHeaders: readonly string[]
  readonly parts: readonly Identity[]
}

interface Remembered extends Omit<Traits, 'call'> {
  readonly transport: string
  readonly credentials: string
  readonly key: string
}

const unnamedTransports = new WeakMap<object, string>()
// Each client's last caller. The next is most often the same, and comparing costs a tenth of sorting and hashing.
const lastCallers = new WeakMap<Call['identifiers'], Remembered>()

/** A stored entry's key is made from this, so a change to what is hashed empties every shared cache. */
export function keyFor({ call, fields, ignoreHeaders, parts }: Traits): string {
  const { identifiers } = call
  const transport = wayOutOf(call)
  const credentials = call.options.fetchOptions?.credentials ?? ''
  const last = lastCallers.get(identifiers)
  const isAsLast =
    last?.transport === transport &&
    last.credentials === credentials &&
    areEqual(last.parts, parts) &&
    areEqual(last.fields, fields) &&
    areEqual(last.ignoreHeaders, ignoreHeaders)
  if (isAsLast) return last.key

  const headers = headersBeside(fields, ignoreHeaders).filter(([name]) => !PROTOCOL_HEADERS.includes(name))
  const key = digest(JSON.stringify([transport, credentials, joinIdentity(identifiers, parts), headers]))
  lastCallers.set(identifiers, { transport, credentials, parts, fields, ignoreHeaders: [...ignoreHeaders], key })
  return key
}

/** The headers other than tracing headers and `ignored`, sorted. */
export function headersBeside(fields: Fields, ignored: readonly string[]): [string, string][] {
  const isIgnored = (name: string): boolean => ignored.some((each) => each.toLowerCase() === name)
  return [...HttpHeaders.of(fields)].filter(([name]) => !TRACING_HEADERS.includes(name) && !isIgnored(name))
}

function areEqual(one: readonly unknown[], other: readonly unknown[]): boolean {
  if (one.length !== other.length) return false
  for (let at = 0; at < one.length; at++) if (one[at] !== other[at]) return false
  return true
}

/** A dispatcher may carry credentials or lead elsewhere, and a referrer becomes a header only in the transport. */
function wayOutOf({ transport, options }: Call): string {
  const { dispatcher, referrer, referrerPolicy } = options.fetchOptions ?? {}
  if (!dispatcher && !referrer) return identityOf(transport)
  const through = dispatcher && identityOf(dispatcher)
  return JSON.stringify([identityOf(transport), through, referrer, referrerPolicy])
}

function identityOf(transport: object): string {
  if ('identity' in transport && typeof transport.identity === 'string') return transport.identity
  let name = unnamedTransports.get(transport)
  if (name === undefined) {
    // Random, since a counter would give the same name to different transports in different processes.
    name = crypto.getRandomValues(new Uint32Array(4)).join()
    unnamedTransports.set(transport, name)
  }
  return name
}
