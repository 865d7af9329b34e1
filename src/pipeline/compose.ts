import { InvalidRequestError } from '../errors/request.js'
import type { CallContext } from './context.js'
import { collectIdentity, joinIdentity } from './layer-identity.js'
import { runLayers } from './run-layers.js'
import type { Middleware, NoOptions } from './types.js'

// biome-ignore lint/suspicious/noExplicitAny: a list of layers, each with options of its own
type AnyMiddleware = Middleware<any>

/** The per-call options of all of `Layers` together. */
type OptionsOf<Layers> = Layers extends readonly [Middleware<infer First>, ...infer Rest]
  ? First & OptionsOf<Rest>
  : Layers extends readonly []
    ? NoOptions
    : Layers extends readonly Middleware<infer Each>[]
      ? Each
      : NoOptions

/** What `compose` returns. `layers` lets a client install them one by one, and so tell which of them did what. */
interface Onion extends Middleware {
  layers?: readonly Middleware[]
  /** The `identity` that `compose` gave it, to tell that from one that a user set. */
  layersIdentity?: Middleware['identity']
}

/**
 * Makes one middleware of many. The first is outermost. The result has the per-call options and the properties of all.
 * A property that you set on it is added to theirs.
 *
 * @example
 * const resilient = compose([retry(), retryAfter(), circuitBreaker()])
 */
export function compose<const Layers extends readonly AnyMiddleware[]>(
  middlewares: Layers,
): Middleware<OptionsOf<Layers>> {
  if (!Array.isArray(middlewares)) throw new InvalidRequestError('compose() takes an array of middleware')
  const layers = middlewares.flatMap(layersOf)
  // An onion may be called with a `next` of the caller's own making, which leaves no answer on the context.
  const onion: Onion = (ctx, next) =>
    runLayers(layers, 0, ctx as CallContext, (inner) => runLayers([() => next(inner)], 0, inner, next))
  onion.layers = layers

  const identifiers = layers.filter((layer) => layer.identity)
  if (identifiers.length > 0) {
    onion.identity = async (ctx) => joinIdentity(identifiers, await collectIdentity(identifiers, ctx))
    onion.layersIdentity = onion.identity
  }
  return onion as Middleware<OptionsOf<Layers>>
}

/** The layers that a middleware stands for: itself, or those that it was composed of. */
export function layersOf(middleware: Onion): readonly Middleware[] {
  if (typeof middleware !== 'function') {
    throw new InvalidRequestError(`A middleware must be a function \`(ctx, next) => ...\`, not ${typeof middleware}`)
  }
  if (!middleware.layers) return [middleware]
  const carrier = carrierOf(middleware)
  return carrier ? [carrier, ...middleware.layers] : middleware.layers
}

const carriers = new WeakMap<Onion, Middleware>()

/**
 * An onion is not installed itself, so an idle layer carries the properties that a user set on it. It is always the
 * same layer, so that they count once, and has the onion's name, which is part of stored keys.
 */
function carrierOf(onion: Onion): Middleware | undefined {
  const own = {
    identity: onion.identity === onion.layersIdentity ? undefined : onion.identity?.bind(onion),
    mapData: onion.mapData?.bind(onion),
    mapField: onion.mapField?.bind(onion),
    onSettled: onion.onSettled?.bind(onion),
    onUse: onion.onUse?.bind(onion),
    status: onion.status?.bind(onion),
    perCallerOptions: onion.perCallerOptions,
  }
  if (!Object.values(own).some(Boolean)) return undefined
  const carrier: Middleware = carriers.get(onion) ?? ((_, next) => next())
  carriers.set(onion, carrier)
  return Object.assign(Object.defineProperty(carrier, 'name', { value: onion.name }), own)
}
