import { createClient, DomainError, type HttpError, type ShallotError, type TimeoutError } from 'shallot-http'
import { type Action, action, chain, endpoint, map, matchError, sequence, settle } from 'shallot-http/sdk'
import * as v from 'valibot'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'
import type { createBank } from '../../examples/bank-sdk/index.js'

type User = { id: number }
const schema = z.object({ id: z.number() })
const client = createClient()
class Frozen extends DomainError {}

const getUser = endpoint({ path: '/{org}/users/:id', schema })
const user = getUser({ params: { org: 'a', id: 1 }, signal: AbortSignal.abort() }, { cache: false })
expectTypeOf(await user(client)).toEqualTypeOf<User>()
expectTypeOf(await endpoint({ path: '/' })()(client)).toEqualTypeOf<unknown>()
expectTypeOf(await endpoint({ path: '/', schema: v.string() })()(client)).toEqualTypeOf<string>()
// @ts-expect-error: no params
getUser()
// @ts-expect-error: one is missing
getUser({ params: { id: 1 } })
// @ts-expect-error: one is unused
getUser({ params: { org: 'a', id: 1, other: 2 } })
// @ts-expect-error: a misspelled option
getUser({ params: { org: 'a', id: 1 }, querry: {} })
// @ts-expect-error: no path
endpoint({ method: 'GET' })

const findUser = endpoint({
  path: '/me',
  schema,
  errorCode: (data) => data.errors[0].code,
  errors: {
    404: undefined,
    410: 'gone',
    429: async (error) => ({ wait: error.retryAfterMs }),
    frozen: Frozen,
    poor: (error) => {
      expectTypeOf(error).toEqualTypeOf<HttpError>()
      return new DomainError('Too poor')
    },
  },
})
const found = await findUser()(client)
expectTypeOf(found).toEqualTypeOf<User | undefined | 'gone' | { wait: number | undefined }>()
// @ts-expect-error: it may be missing
found.id

const byHand: Action<string> = async () => 'a'
expectTypeOf(await map(user, async ({ id }) => [id])(client)).toEqualTypeOf<number[]>()
expectTypeOf(await chain(user, () => byHand)(client)).toEqualTypeOf<string>()
// @ts-expect-error: not an action
chain(user, ({ id }) => id)
const both = sequence(function* () {
  return { user: yield* user, text: yield* action(byHand) }
})
expectTypeOf(await both(client)).toEqualTypeOf<{ user: User; text: string }>()
// @ts-expect-error: not an action
sequence(function* () {
  yield 1
})

const matched = await user(client).catch(
  matchError({
    404: null,
    429: (error) => error.retryAfterMs,
    insufficient_funds: (error) => {
      expectTypeOf(error).toEqualTypeOf<DomainError>()
      return 'poor' as const
    },
    ERR_TIMEOUT: (error) => error.option,
    default: (error) => {
      expectTypeOf(error).toEqualTypeOf<ShallotError>()
      throw error
    },
  }),
)
expectTypeOf(matched).toEqualTypeOf<User | null | number | undefined | 'poor' | TimeoutError['option']>()
// @ts-expect-error: a timeout has no status
matchError({ ERR_TIMEOUT: (error) => error.status })

const settled = await settle(user(client))
if (settled.ok) expectTypeOf(settled.value).toEqualTypeOf<User>()
else expectTypeOf(settled.error).toEqualTypeOf<ShallotError>()
// @ts-expect-error: `ok` comes first
settled.value

declare const bank: ReturnType<typeof createBank>
expectTypeOf((await bank.getAccount('a'))?.openedAt).toEqualTypeOf<Date | undefined>()
expectTypeOf((await bank.attachReceipt('a', new Blob())).sizeBytes).toEqualTypeOf<number>()
