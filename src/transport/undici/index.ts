import { InvalidRequestError } from '../../errors/request.js'
import { AsyncContext, handled } from '../../message/callbacks.js'
import { readOptions } from '../../options/read-options.js'
import type { Context, Transport } from '../../pipeline/types.js'
import { Multiplexer } from '../http2/multiplexer.js'
import { isRegistered } from '../mocks/detect.js'
import { obeyingMocks } from '../mocks/index.js'
import { created, nameForAgents, wakeDatadog, withOneTrace } from './agents.js'
import { builtin } from './builtin.js'
import { sendByCallsDispatcher } from './calls-dispatcher.js'
import { ACCEPT_ENCODING } from './codings.js'
import { Connections } from './connections.js'
import { Exchange } from './exchange.js'
import { Demand } from './opening.js'
import type { UndiciTransportOptions } from './options.js'
import { toDispatch } from './outgoing.js'
import { Turns, turnsOn } from './turns.js'

// No version in `user-agent`: it is part of a caller's key, and an upgrade would empty a shared cache.
const HEADERS = { 'accept-encoding': ACCEPT_ENCODING, 'user-agent': 'shallot-http' }

const RULES = {
  http2: 'boolean',
  connections: {
    accepts: (value: unknown) => Number.isInteger(value) && Number(value) > 0,
    expected: 'a whole number, 1 or more',
  },
  connectTimeout: {
    accepts: (value: unknown) => value === false || (typeof value === 'number' && value > 0),
    expected: 'a number of milliseconds above 0, or false for none',
  },
  maxHeaderBytes: 'size',
  tls: 'object',
  proxy: {
    accepts: (value: unknown) => value === false || typeof value === 'string' || value instanceof URL,
    expected: 'a URL, or false for none',
  },
  socketPath: 'string',
  dispatcher: { accepts: (value: unknown) => 'dispatch' in Object(value), expected: 'an undici Dispatcher' },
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
  const connections = dispatcher ? undefined : new Connections(settings)
  const sender = (dispatcher ?? connections) as Connections
  const turns = dispatcher ? turnsOn(dispatcher) : settings.connections ? new Turns(settings.connections) : undefined

  function send(ctx: Context, exchange: Exchange, demand: Demand): void {
    const fail = (error: unknown): void => {
      exchange.onRelease?.()
      exchange.fail(error)
    }
    try {
      const request = toDispatch(ctx, exchange.fail)
      if (connections) request.demand = demand
      if (created.hasSubscribers) withOneTrace(() => handled(sender.dispatch(request, exchange), fail))
      else handled(sender.dispatch(request, exchange), fail)
    } catch (error) {
      fail(error)
    }
  }

  /** A wait for a connection is reported, so that it is not held against the server. */
  function sendInTurn(turns: Turns, ctx: Context, exchange: Exchange, demand: Demand): void {
    const { origin } = ctx.request
    const start = (): void => {
      exchange.isWanted = () => turns.isWanted(origin)
      exchange.onRelease = () => {
        exchange.onRelease = undefined
        turns.release(origin)
      }
      send(ctx, exchange, demand)
    }
    if (dispatcher && turns.isBusy(origin)) ctx.hop?.queued()
    const turn = { start }
    if (turns.take(origin, turn)) {
      start()
      return
    }
    ctx.hop?.queued()
    const caller = new AsyncContext()
    const unsubscribe = ctx.onAbort(() => turns.leave(origin, turn))
    turn.start = () => {
      unsubscribe()
      caller.enter(start)
    }
  }

  function sendOverHttp1(ctx: Context, exchange: Exchange, demand: Demand): void {
    if (turns) sendInTurn(turns, ctx, exchange, demand)
    else send(ctx, exchange, demand)
  }

  const http2 = connections && settings.http2 ? new Multiplexer(settings, connections, sendOverHttp1) : undefined

  const sendOwn: Transport = (ctx) =>
    new Promise((resolve, reject) => {
      wakeDatadog()
      const demand = new Demand()
      const exchange = new Exchange(ctx, (response, error) => {
        if (!response) demand.stoppedBy = nameForAgents(error)
        demand.withdraw()
        if (response) resolve(response)
        else reject(error)
      })
      if (!http2?.send(ctx, exchange, demand)) sendOverHttp1(ctx, exchange, demand)
    })
  const transport: Transport = (ctx) => sendByCallsDispatcher(ctx) ?? sendOwn(ctx)
  transport.headers = HEADERS
  transport.identity = identityOf(settings)
  transport.close = async () => {
    if (http2) await http2.close()
    if (turns) await turns.started()
    await connections?.close()
  }
  return dispatcher ? transport : obeyingMocks(transport, isRegistered)
}

/** Equal settings reach the same server as the same client. Settings that cannot be compared give no identity. */
function identityOf({ dispatcher, tls, proxy, socketPath }: UndiciTransportOptions): string | undefined {
  if (dispatcher) return undefined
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
