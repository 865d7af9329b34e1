import type { Context, Middleware } from '../../pipeline/types.js'
import type { MockCall } from '../mock/call.js'
import type { MockReply } from '../mock/reply.js'
import { type Check, OK } from '../trial.js'

const USERS = ['user-ann', 'user-bob', 'user-cat'] as const

/** One way in which a call says who is asking. */
interface Credential {
  readonly name: string
  readonly header: string
  readonly inner?: Middleware
  optionsFor(user: string): object
}

const byHeader = (header: string, prefix = ''): Credential => ({
  name: `\`${header}\` header`,
  header,
  optionsFor: (user) => ({ headers: { [header]: prefix + user } }),
})

const userOf = ({ options }: Context): string => (options as { checkUser: string }).checkUser
const signIn: Middleware = (ctx, next) => {
  ctx.request.headers.set('x-user', userOf(ctx))
  return next()
}
const byInnerLayer: Credential = {
  name: 'identity, declared by a layer further in',
  header: 'x-user',
  inner: /* @__PURE__ */ Object.assign(signIn, { identity: userOf }),
  optionsFor: (checkUser) => ({ checkUser }),
}

const keepsApart = ({ name, header, inner, optionsFor }: Credential): Check => ({
  rule: 'identity',
  mend: 'Before `next`, get `const caller = await identify(ctx)`. Put `caller.key` in your key beside the URL, and keep a response under `caller.ownerOf(response)?.key`, or not at all.',
  async run(trial) {
    const reply = ({ headers }: MockCall): MockReply => ({
      ...OK,
      headers: { 'cache-control': 'max-age=60' },
      body: { owner: headers.get(header) },
    })
    const { client } = trial.connect({ inner, reply })
    async function getsAnothers(user: string): Promise<boolean> {
      const text = (await client.get(trial.path, optionsFor(user))).text()
      return USERS.some((other) => other !== user && text.includes(other))
    }

    const [ann, bob, cat] = USERS
    const mixUps = [...(await Promise.all([getsAnothers(ann), getsAnothers(bob)])), await getsAnothers(cat)]
    return mixUps.includes(true) ? `one caller got the response of a caller with another ${name}` : undefined
  },
})

export const identityChecks: Check[] = [
  byHeader('authorization', 'Bearer '),
  byHeader('cookie', 'session='),
  byHeader('x-api-key'),
  byInnerLayer,
].map(keepsApart)
