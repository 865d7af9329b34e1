import { ignore } from '../../../message/callbacks.js'

let known: unknown
let isFake = false

/**
 * Whether a test has faked `setImmediate`. undici waits for it before it uses a connection again, so that call would
 * hang. The fake may be older than this module, and so is told by what it returns.
 */
export function areImmediatesFake(): boolean {
  if (setImmediate === known) return isFake
  known = setImmediate
  const immediate: NodeJS.Immediate | undefined = setImmediate(ignore)
  isFake = immediate?.constructor?.name !== 'Immediate'
  clearImmediate(immediate)
  return isFake
}
