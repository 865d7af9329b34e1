import { AsyncLocalStorage } from 'node:async_hooks'
import { onTestFinished } from 'vitest'

/** An AsyncLocalStorage that ends with the test. Before Node 24, a live one slows every later promise of the process. */
export function asyncStorage() {
  const storage = new AsyncLocalStorage()
  onTestFinished(() => storage.disable())
  return storage
}
