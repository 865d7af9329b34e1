import { type Context, digest, HttpHeaders, identitiesOf, PROTOCOL_HEADERS, TRACING_HEADERS } from 'shallot-http'
import { credentialOptionsOf, IMPERSONAL_OPTIONS, isHashOf } from './released.js'
import { nameOf, pairsOf, splitRequest } from './split.js'

/** What tells one caller from another. Each name is worded for an error message, and each value is a hash. */
export type Traits = Record<string, string>

/** Who made a write, as its record has it. */
export interface StoredCaller {
  traits: Traits
  /** Whether several clients were using the queue. */
  shared: boolean
  /** What the inner layers did to the write, if that was seen. */
  inner?: Traits
  /** A hash of what its layers said of who is asking, without their names or places. Release 0.1.1 stored none. */
  identity?: { version: 1; hash: string }
}

const PATH = 'its path'
const CREDENTIALS = 'the credentials of its layers'
const IMPERSONAL = [...TRACING_HEADERS, ...PROTOCOL_HEADERS, 'user-agent', 'content-type', 'idempotency-key']

// Options that cannot change who is calling, or whose effect is in the stored request.
const PLAIN =
  /^(method|body|headers|query|params|signal|offline|schema|responseType|throwHttpErrors|(attemptT|idleT|t)imeout|on(Up|Down)loadProgress|onError)$/

/** Whether the call has no option of its own that a layer could take for a caller's name. */
export function hasPlainOptions({ options, clientOptions }: Context): boolean {
  const defaults: Record<string, unknown> = clientOptions
  const isPlain = (name: string): boolean => PLAIN.test(name) || IMPERSONAL_OPTIONS.includes(name)
  return Object.entries(options).every(([name, value]) => isPlain(name) || value === defaults[name])
}

function traitsFrom(headers: Iterable<[string, string]>, pairs: string[], salt: string): Traits {
  const traits: Traits = {}
  const add = (name: string, value: string): void => {
    traits[name] = digest((traits[name] ?? salt) + value)
  }
  for (const [name, value] of headers) if (!IMPERSONAL.includes(name)) add(`the header "${name}"`, value)
  for (const pair of pairs) add(`the query parameter "${nameOf(pair)}"`, pair)
  return traits
}

/** All that a request shows as it leaves. */
export const wireTraitsOf = ({ request }: Context): Traits => ({
  ...traitsFrom(new HttpHeaders(request.headers), pairsOf(request.href), ''),
  [PATH]: digest(request.href.replace(/\?.*/, '')),
})

/** The path that the inner layers gave a call, and the names that they added. Values may be new on each trip. */
export function innerTraitsOf(ctx: Context, wire: Traits): Traits {
  const before = wireTraitsOf(ctx)
  const added = Object.keys(wire).filter((name) => !(name in before))
  const traits: Traits = Object.fromEntries(added.map((name) => [name, '']))
  if (wire[PATH] !== before[PATH]) traits[PATH] = wire[PATH] as string
  return traits
}

/** What a replay lacks, as it leaves, of what the inner layers did to the write. */
export function innerMismatchOf(inner: Traits, wire: Traits): string | undefined {
  return Object.keys(inner).find((name) => (name === PATH ? inner[name] !== wire[name] : !(name in wire)))
}

/** What a call has from its client and its layers, and a replay must therefore get again. */
export async function lentTraitsOf(ctx: Context, keep: readonly string[], salt = ''): Promise<Traits> {
  const { lent } = splitRequest(ctx, keep)
  const traits = traitsFrom(Object.entries(lent.headers), lent.pairs, salt)
  const identity = await ctx.identity()
  const { credentials, dispatcher } = ctx.options.fetchOptions ?? {}
  if (identity) traits[CREDENTIALS] = digest(salt + identity)
  for (const name of credentialOptionsOf(ctx.options)) traits[`the option \`${name}\``] = ''
  if (credentials) traits['`fetchOptions.credentials`'] = credentials
  if (dispatcher) traits['the `dispatcher`'] = ''
  return traits
}

export function differenceOf(one: Traits, other: Traits): string | undefined {
  return [...Object.keys(one), ...Object.keys(other)].find((name) => one[name] !== other[name])
}

/**
 * What shows that a call of a later run is not a write's caller. A lone client may have new tokens and defaults by
 * then, so values count only where there are several clients to mix up.
 */
export async function mismatchOf(
  stored: StoredCaller,
  ctx: Context,
  { keep, salt, isShared }: { keep: readonly string[]; salt: string; isShared: boolean },
): Promise<string | undefined> {
  const now = await lentTraitsOf(ctx, keep, salt)
  if (!stored.shared && !isShared) return Object.keys(stored.traits).find((name) => !(name in now))
  const credentials = stored.traits[CREDENTIALS]
  // The program may have been built anew, or have gained a layer. `inner` still tells tenant 7 from user 7.
  if (credentials && credentials !== now[CREDENTIALS]) {
    const isSame = stored.identity
      ? stored.identity.hash === (await storedIdentityOf(ctx, salt)).hash
      : isHashOf(credentials, salt, await identitiesOf(ctx))
    if (isSame) now[CREDENTIALS] = credentials
  }
  return differenceOf(stored.traits, now)
}

export async function storedIdentityOf(ctx: Context, salt: string): Promise<Required<StoredCaller>['identity']> {
  const identities = (await identitiesOf(ctx)).map(({ identity }) => identity)
  return { version: 1, hash: digest(salt + JSON.stringify(identities)) }
}

/** What this one call says of its URL or its caller that is not stored, and that its client would not give again. */
export function lossOf(ctx: Context, keep: readonly string[]): string | undefined {
  const [option] = credentialOptionsOf(ctx.options, ctx.clientOptions)
  if (option) return `the option \`${option}\``
  if (ctx.options.transport !== ctx.clientOptions.transport) return 'the option `transport`'
  const { credentials } = ctx.options.fetchOptions ?? {}
  if (credentials !== ctx.clientOptions.fetchOptions?.credentials) return '`fetchOptions.credentials`'
  if (ctx.options.fetchOptions?.dispatcher !== ctx.clientOptions.fetchOptions?.dispatcher) return 'the `dispatcher`'
  return splitRequest(ctx, keep).lost[0]
}
