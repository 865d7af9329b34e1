// A helper makes many calls, and recovers from some of their errors. `onError` hears only of the one that ends it.
import type { CallContext } from '../pipeline/context.js'
import { clientOptionsOf, REFUSE, type Refuse } from './client-options.js'
import { type OnError, offer } from './settle.js'

interface Held {
  /** The helper's options, with `onError` held back from its calls. */
  readonly options: unknown
  fail(error: unknown): Promise<never>
}

function hold(client: object, path: unknown, options: unknown): Held | undefined {
  const { onError = clientOptionsOf(Object(client))?.onError } = Object(options)
  if (typeof onError !== 'function') return undefined
  let latest: CallContext | undefined
  const quiet: OnError = ({ ctx }) => quiet.watch?.(ctx as CallContext)
  quiet.watch = (ctx) => {
    latest = ctx
  }
  const isUsable = options === undefined || (typeof options === 'object' && options && !Array.isArray(options))
  return {
    options: isUsable ? { ...options, onError: quiet } : options,
    async fail(error) {
      // Options that cannot carry `quiet` are refused before any call.
      if (!latest) await (client as { [REFUSE]?: Refuse })[REFUSE]?.(path as string, options, error)
      throw latest ? await offer(latest, error, onError) : error
    },
  }
}

/** Runs a helper that gives one result. */
export function reporting<Result>(
  client: object,
  path: unknown,
  options: unknown,
  run: (options: unknown) => Promise<Result>,
): Promise<Result> {
  const held = hold(client, path, options)
  return held ? run(held.options).catch(held.fail) : run(options)
}

/** Runs a helper that yields. */
export function reportingEach<Client extends object, Path, Item>(
  client: Client,
  path: Path,
  options: unknown,
  run: (client: Client, path: Path, options: unknown) => AsyncGenerator<Item>,
): AsyncGenerator<Item> {
  const held = hold(client, path, options)
  return held ? yieldFrom(run(client, path, held.options), held) : run(client, path, options)
}

async function* yieldFrom<Item>(items: AsyncGenerator<Item>, held: Held): AsyncGenerator<Item> {
  try {
    yield* items
  } catch (error) {
    await held.fail(error)
  }
}
