import type { Socket } from 'node:net'
import { InvalidRequestError } from '../../errors/request.js'
import { readOptions } from '../../options/read-options.js'
import type { Transport } from '../../pipeline/types.js'
import { isRegistered } from '../mocks/detect.js'
import { obeyingMocks } from '../mocks/index.js'
import { builtin } from './builtin.js'
import { ACCEPT_ENCODING } from './codings.js'
import { router } from './connect/router.js'
import { isDispatcher, sendByCallsDispatcher, sendByDispatcher } from './dispatcher.js'
import { type Exchange, runExchange } from './exchange.js'
import { Pool } from './http1/pool.js'
import { Multiplexer } from './http2/multiplexer.js'
import type { UndiciTransportOptions } from './options.js'
import { toDispatch } from './outgoing.js'
import { busiestFirst } from './pool-status.js'
import { wakeDatadog } from './tracing.js'

// No version in `user-agent`: it is part of a caller's key, and an upgrade would empty a shared cache.
const HEADERS = { 'accept-encoding': ACCEPT_ENCODING, 'user-agent': 'shallot-http' }

const TIME_OR_NONE = {
  accepts: (value: unknown) => value === false || (typeof value === 'number' && value > 0),
  expected: 'a number of milliseconds above 0, or false for none',
}

const RULES = {
  http2: 'boolean',
  connections: {
    accepts: (value: unknown) => Number.isInteger(value) && Number(value) > 0,
    expected: 'a whole number, 1 or more',
  },
  connectTimeout: TIME_OR_NONE,
  maxConnectionAge: TIME_OR_NONE,
  maxHeaderBytes: 'size',
  tls: 'object',
  proxy: {
    accepts: (value: unknown) => value === false || typeof value === 'string' || value instanceof URL,
    expected: 'a URL, or false for none',
  },
  destinations: 'strings',
  proxyFilters: 'boolean',
  lookup: 'function',
  socketPath: 'string',
  dispatcher: { accepts: isDispatcher, expected: 'an undici Dispatcher' },
} as const

/**
 * The default transport on Node: undici's `dispatch`, on connections of its own. A client that is given it by name
 * passes MSW, nock 14 and other mocks, unless the tests import `shallot-http/testing/register`.
 *
 * @example
 * createClient({ transport: undiciTransport({ connections: 16, tls: { ca } }) })
 */
export function undiciTransport(options?: UndiciTransportOptions): Transport {
  const settings = readOptions('undiciTransport', options, RULES, {})
  const { dispatcher, ...own } = settings
  const [conflict] = dispatcher ? Object.keys(own) : own.socketPath && own.proxy ? ['proxy'] : []
  if (conflict) {
    const other = dispatcher ? 'dispatcher' : 'socketPath'
    throw new InvalidRequestError(`undiciTransport(): \`${conflict}\` has no effect beside \`${other}\`. Give only one`)
  }
  const routeTo = router(settings)
  const pools = new Map<string, Pool>()

  function sendOverHttp1(exchange: Exchange, spare?: Socket): void {
    const request = toDispatch(exchange.ctx, exchange.fail)
    const { origin } = request
    const pool = pools.get(origin) ?? addPool(origin)
    pool.send(exchange, request, spare)
  }

  function addPool(origin: string): Pool {
    const pool: Pool = new Pool(routeTo(origin), () => pools.get(origin) === pool && pools.delete(origin))
    pools.set(origin, pool)
    return pool
  }

  const http2 = settings.http2 ? new Multiplexer(routeTo, sendOverHttp1) : undefined

  function send(exchange: Exchange): void {
    wakeDatadog()
    if (isDispatcher(dispatcher)) sendByDispatcher(dispatcher, exchange)
    else if (http2) http2.send(exchange)
    else sendOverHttp1(exchange)
  }

  const isFiltered = settings.destinations !== undefined
  const transport: Transport = (ctx) => sendByCallsDispatcher(ctx, isFiltered) ?? runExchange(ctx, send)
  transport.headers = HEADERS
  transport.identity = identityOf(settings)
  transport.status = () =>
    [...Array.from(pools.values(), (pool) => pool.status()), ...(http2?.status() ?? [])].sort(busiestFirst)
  transport.close = async () => {
    if (http2) await http2.close()
    await Promise.all(Array.from(pools.values(), (pool) => pool.close()))
  }
  return dispatcher ? transport : obeyingMocks(transport, isRegistered)
}

/** Equal settings reach the same server as the same client. A filter, or what cannot be compared, gives no identity. */
function identityOf(settings: UndiciTransportOptions): string | undefined {
  const { dispatcher, destinations, lookup, tls, proxy, socketPath } = settings
  if (dispatcher || destinations || lookup) return undefined
  if (!tls && !proxy && !socketPath) return 'undici'
  const isOpaque = (value: unknown): boolean => Object(value) === value && !ArrayBuffer.isView(value)
  if (
    Object.values(tls ?? {})
      .flat()
      .some(isOpaque)
  )
    return undefined
  return `undici ${builtin('node:crypto')
    .createHash('sha256')
    .update(JSON.stringify([tls, proxy, socketPath]))
    .digest('hex')}`
}
