import type { EventEmitter } from 'node:events'
import { CallContext } from '../../pipeline/context.js'
import { builtin, type Spies } from './spies.js'

/** A listener that the work added. */
export interface Listener {
  /** How it was added: `addEventListener('abort')`. */
  readonly label: string
  readonly target: object
  isAttached(): boolean
}

/** Gives a function that lists the work's listeners that are still attached. */
export function watchListeners(spies: Spies): () => Listener[] {
  const added: Listener[] = []
  const note = (listener: Listener): unknown => spies.isInWork && added.push(listener)
  watchContexts(spies, note)
  watchEventTargets(spies, note)
  watchEmitters(spies, note)
  return () => added.filter((listener) => listener.isAttached())
}

function watchContexts(spies: Spies, note: (listener: Listener) => void): void {
  spies.on(CallContext.prototype, 'onAbort', ({ target, proceed }) => {
    const { scope } = target as CallContext
    const unsubscribe = proceed() as () => void
    let isRemoved = false
    note({ label: 'ctx.onAbort()', target: scope, isAttached: () => !isRemoved && !scope.aborted })
    return (): void => {
      isRemoved = true
      unsubscribe()
    }
  })
}

function watchEventTargets(spies: Spies, note: (listener: Listener) => void): void {
  const attached = new Set<{ target: object; type: unknown; callback: unknown }>()
  const find = (target: object, type: unknown, callback: unknown) =>
    [...attached].find((each) => each.target === target && each.type === type && each.callback === callback)

  spies.on(EventTarget.prototype, 'addEventListener', ({ target, args, proceed, isByRuntime }) => {
    const [type, callback] = args
    const options: AddEventListenerOptions = Object(args[2])
    // A layer cannot remove the listener that `fetch` puts on a signal.
    if (!spies.isInWork || isByRuntime() || find(target, type, callback)) return proceed()
    const entry = { target, type, callback }
    attached.add(entry)
    if (options.once && type !== 'abort') proceed([type, () => attached.delete(entry), { once: true }])
    const isAttached = (): boolean => attached.has(entry) && !options.signal?.aborted && !Object(target).aborted
    note({ label: `addEventListener('${type}')`, target, isAttached })
    return proceed()
  })
  spies.on(EventTarget.prototype, 'removeEventListener', ({ target, args: [type, callback], proceed }) => {
    const entry = find(target, type, callback)
    if (entry) attached.delete(entry)
    return proceed()
  })
}

function watchEmitters(spies: Spies, note: (listener: Listener) => void): void {
  const emitters = builtin?.('node:events')?.prototype
  if (!emitters) return
  for (const name of ['on', 'addListener', 'prependListener']) {
    spies.on(emitters, name, ({ target, args: [type, callback], proceed }) => {
      const isAttached = (): boolean =>
        (target as EventEmitter).rawListeners(type as string).includes(callback as never)
      note({ label: `${name}('${String(type)}')`, target, isAttached })
      return proceed()
    })
  }
}
