import { ShallotError } from './base.js'

/**
 * An address is not in the transport's `destinations`, or its `lookup` refused a name. Nothing was sent there, though an
 * earlier server may have answered with a redirect. It is no `NetworkError`, so no layer tries again or blames a server.
 */
export class DestinationError extends ShallotError {
  static override readonly code: string = 'ERR_DESTINATION'
  override name = 'DestinationError'
  declare readonly code: 'ERR_DESTINATION'
}
