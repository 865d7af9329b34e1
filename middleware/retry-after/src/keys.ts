import { type Caller, type Context, digest, identify, PER_REQUEST_HEADERS } from 'shallot-http'
import { readKey } from 'shallot-http/kit'
import type { RetryAfterOptions } from './options.js'
import type { PauseStatus } from './policy.js'

/** The pauses that can hold a call back. Each key is a hash, so it may leave the process. */
export interface PauseKeys extends Readonly<Record<PauseStatus, string>> {
  /** The key of one of the caller's quotas. Absent under the `key` option, whose calls all pause together. */
  readonly ofQuota?: (quota: string) => string
}

/** Who a call pauses with: its caller, or whoever the `key` option names. */
export type PauseGroup = Caller | Promise<Caller> | NonNullable<RetryAfterOptions['key']>

/** Part of every key, so that a change of meaning cannot misread what a store already holds. */
const VERSION = 1

const PER_REQUEST = { ignoreHeaders: PER_REQUEST_HEADERS }

/** Notes who is asking now, since somebody else may have signed in by the time a refusal arrives. Hashes nothing. */
export function noteCaller(ctx: Context): Caller | Promise<Caller> {
  const caller = identify(ctx, PER_REQUEST)
  // Most calls never await it.
  if (caller instanceof Promise) caller.catch(() => {})
  return caller
}

export async function keysOf(ctx: Context, group: PauseGroup): Promise<PauseKeys> {
  if (typeof group !== 'function') {
    const keys = keysFor(ctx.request.origin, (await group).key)
    return { ...keys, ofQuota: (quota) => digest(`pause ${VERSION} quota ${keys[429]} ${quota}`) }
  }
  const name = await group(ctx)
  return keysFor(
    readKey('retryAfter', ctx, () => name),
    '',
  )
}

function keysFor(target: string, caller: string): PauseKeys {
  return { 429: digest(`pause ${VERSION} 429 ${caller} ${target}`), 503: digest(`pause ${VERSION} 503 ${target}`) }
}
