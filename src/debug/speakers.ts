import type { HopLayer } from '../pipeline/context.js'
import type { Context, Middleware } from '../pipeline/types.js'

/**
 * The layers of a call share one context, so it takes some bookkeeping to tell which of them wrote a note. What a hop's
 * layer says is said by its owner. A note from a timer or an event is put down to whichever inner layer is at work on
 * that context, unless the layer that wrote it gave `next` a fork.
 */
export class Speakers {
  /** The innermost layer that has each context and has not yet answered. */
  readonly #holders = new WeakMap<Context, Middleware | undefined>()
  /** The layer to which `next` has just returned its promise, until that layer's code yields. */
  readonly #running = new WeakMap<Context, Middleware>()

  speakerOn(ctx: Context): Middleware | undefined {
    return this.#running.get(ctx) ?? this.#holders.get(ctx)
  }

  enter(layer: HopLayer, ctx: Context): void {
    this.#holders.set(ctx, layer.owner ?? layer)
    this.#running.delete(ctx)
    // Queued before the layer runs, so it comes before anything that the layer awaits.
    Promise.resolve().then(() => this.#running.delete(ctx))
  }

  pass(layer: HopLayer, ctx: Context, answer: Promise<unknown>): void {
    this.#running.set(ctx, layer.owner ?? layer)
    Promise.resolve().then(() => this.#running.delete(ctx))
    const back = (): unknown => this.#holders.set(ctx, layer.owner ?? layer)
    answer.then(back, back)
  }

  fork(parent: Context, fork: Context): void {
    this.#holders.set(fork, this.speakerOn(parent))
  }
}
