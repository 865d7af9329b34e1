// The first auth() to set a header wins, so one that always has a token leaves nothing to a later one.
import type { Context } from 'shallot-http'
import type { Settings } from './options.js'

/** Says that a layer sets `header` on every request to `origins`. `undefined` stands for all origins. */
interface Claim {
  readonly header: string
  readonly origins: readonly string[] | undefined
  readonly earlier: Claim | undefined
}

// Registered, since the two layers may come from two copies of this package.
const LAST_CLAIM = Symbol.for('shallot-http.auth.claim')

/** Notes what a layer will set on this call, and says whether the layers before it have claimed all of that. */
export function claimHeader(ctx: Context, settings: Settings, home: string): 'open' | 'taken' {
  const { header, alwaysHasToken } = settings
  const earlier = ctx.state[LAST_CLAIM] as Claim | undefined
  if (!earlier && !alwaysHasToken) return 'open'
  const origins = settings.origins ?? (ctx.options.baseUrl === undefined ? undefined : [home])
  if (alwaysHasToken) ctx.state[LAST_CLAIM] = { header, origins, earlier } satisfies Claim
  if (!earlier || origins?.length === 0) return 'open'
  return (origins ?? [undefined]).every((origin) => isClaimed(earlier, header, origin)) ? 'taken' : 'open'
}

function isClaimed(claim: Claim | undefined, header: string, origin: string | undefined): boolean {
  if (!claim) return false
  const hasOrigin = !claim.origins || claim.origins.some((claimed) => claimed === origin)
  return (claim.header === header && hasOrigin) || isClaimed(claim.earlier, header, origin)
}
