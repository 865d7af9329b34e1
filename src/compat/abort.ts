import { standIn } from './stand-in.js'

class NamedError extends Error {
  constructor(message: string, name: string) {
    super(message)
    this.name = name
  }
}

export const DOMException = standIn(() => globalThis.DOMException ?? NamedError)

/** React Native's controller drops the reason, which is how a timeout is told from a caller's abort. */
export const AbortController = function withReason(): object {
  const controller = new globalThis.AbortController()
  const signal: { aborted: boolean; reason?: unknown; throwIfAborted?(): void } = controller.signal
  if (signal.throwIfAborted) return controller
  const abort = controller.abort.bind(controller)
  signal.throwIfAborted = () => {
    if (signal.aborted) throw signal.reason
  }
  controller.abort = (reason = new DOMException('This operation was aborted', 'AbortError')) => {
    if (!signal.aborted) Object.defineProperty(signal, 'reason', { value: reason, configurable: true })
    abort(reason)
  }
  return controller
}
