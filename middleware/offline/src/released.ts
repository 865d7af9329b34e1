// What released packages and records rely on, by name. Any other layer is known by its `identity` and by a dry run.
import { digest } from 'shallot-http'

type Options = Readonly<Record<string, unknown>>

/** Released layers' options that cannot change who is calling. */
export const IMPERSONAL_OPTIONS: readonly string[] = ['retry', 'cache']

/** A sign-in or token refresh has a credential for a body, and the queue may be waiting for its answer. */
export const mayHoldCredential = ({ auth }: Options): boolean => auth === false

/** The options by which a call has credentials other than its client's. */
export function credentialOptionsOf(options: Options, defaults: Options = {}): string[] {
  const names = options.auth === defaults.auth ? [] : ['auth']
  return (options.cookies === false) === (defaults.cookies === false) ? names : [...names, 'cookies']
}

// These bound the search.
const MOST_LAYERS = 3
const MOST_PLACES = 8
// A bundler adds a number to a name that is taken.
const LAYER_NAMES = ['auth', 'auth2', 'telemetry', 'telemetry2', '']
const MINIFIED_NAMES = [...'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_$']

type Identities = readonly { identity: string; layerName: string }[]

/**
 * Release 0.1.1 stored only a hash of `ctx.identity()`, which has each layer's place and name beside its value. This
 * tries today's values under the places and names that they may have had, so other credentials never match.
 */
export function isHashOf(hash: string | undefined, salt: string, identities: Identities): boolean {
  // For more layers than one, there would be too many combinations.
  const names = identities.length === 1 ? [...LAYER_NAMES, ...MINIFIED_NAMES] : LAYER_NAMES

  function matches(text: string, [first, ...rest]: Identities, firstPlace: number): boolean {
    if (!first) return digest(text) === hash
    const { identity, layerName } = first
    for (let place = firstPlace; place < MOST_PLACES; place++) {
      for (const name of new Set([layerName, layerName.replace(/\$?\d+$/, ''), ...names])) {
        if (matches(`${text}${place} ${name} ${identity.length} ${identity}\n`, rest, place + 1)) return true
      }
    }
    return false
  }
  return identities.length <= MOST_LAYERS && matches(salt, identities, 0)
}
