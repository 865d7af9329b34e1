import type { AxiosRequestConfig } from 'axios'

/** One signal for a call's `signal` and `cancelToken`. Both may outlive the call, so `release` lets go of them. */
export function followCancellation({ signal, cancelToken }: AxiosRequestConfig): {
  signal: AbortSignal | undefined
  release(): void
} {
  // axios types a signal loosely, for polyfills. The client needs no more of one than axios does.
  if (!cancelToken) return { signal: signal as AbortSignal | undefined, release() {} }

  const controller = new AbortController()
  const abort = (): void => controller.abort(cancelToken.reason ?? Reflect.get(signal ?? {}, 'reason'))
  cancelToken.subscribe(abort)
  if (signal?.aborted) abort()
  signal?.addEventListener?.('abort', abort)
  return {
    signal: controller.signal,
    release() {
      cancelToken.unsubscribe(abort)
      signal?.removeEventListener?.('abort', abort)
    },
  }
}
