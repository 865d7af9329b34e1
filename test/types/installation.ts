import { type Client, compose, createClient, type Middleware } from 'shallot-http'

declare const tracing: Middleware<{ trace?: boolean }>
declare const tenancy: Middleware<{ tenant?: string }>

const both = createClient()
  .use(tracing)
  .use((_ctx, next) => next())
  .use(tenancy)
both.get('/', { trace: true, tenant: 'a' })
both.post('/', {}, { trace: true })
both.stream('/', { trace: true })
both.extend({ tenant: 'a' }).get('/', { trace: true })
createClient()
  .use(compose([tracing, compose([tenancy])]))
  .get('/', { trace: true, tenant: 'a' })

export const plain: Client = both
export const narrower: Client<{ trace?: boolean }> = both

const traced = createClient().use(compose([tracing]))
// @ts-expect-error: not installed
createClient().get('/', { trace: true })
// @ts-expect-error: not in the onion
traced.post('/', {}, { tenant: 'a' })
// @ts-expect-error: not installed
traced.extend({ tenant: 'a' })
// @ts-expect-error: the wrong type
traced.get('/', { trace: 'yes' })
// @ts-expect-error: a GET has no body
traced.get('/', { body: 'a' })
