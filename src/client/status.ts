import { InvalidRequestError } from '../errors/request.js'
import type { Status } from '../pipeline/types.js'
import type { Client } from './types.js'

/** Registered, since the client may come from another copy of the package. */
export const CLIENT_STATUS: unique symbol = Symbol.for('shallot-http.status')

/**
 * The present state of a client's layers, by each layer's name, and of its `transport`. It sends nothing and holds no
 * secret. Each layer gives at most 100 rows, those in trouble first. The rows of a second layer of one name follow the
 * first's, with `instance: '2'`. A layer whose `status` throws has one row, `{ error }`.
 *
 * For metrics, every row reads the same way:
 * - A string or a boolean is a label with few values, such as `state`, or a `key` that is an origin. The exception is a
 *   string that starts with `#`: it stands for a tenant or the like, and is no label.
 * - A number is a measure. One whose name ends in `Ms` is a time, and of rows with equal labels the longest counts. Any
 *   other is an amount, and they add up.
 *
 * @example
 * const isRefusing = status(api).circuitBreaker?.some(({ retryAfterMs }) => Number(retryAfterMs) > 1)
 */
export function status(client: Pick<Client, 'request'>): Status {
  const read = (client as { [CLIENT_STATUS]?: () => Status } | undefined)?.[CLIENT_STATUS]
  if (!read) throw new InvalidRequestError('status() takes a client from `createClient` or `extend`')
  return read()
}
