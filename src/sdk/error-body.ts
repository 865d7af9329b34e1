import { InvalidRequestError } from '../errors/request.js'
import type { HttpResponse } from '../message/response.js'

declare const BODIES: unique symbol

/** The response of a typed client. `Bodies` has the type of `data` for each status that the document lists. */
export interface TypedResponse<Data, Bodies> extends HttpResponse<Data> {
  /** Only for the compiler. */
  readonly [BODIES]?: Bodies
}

type RangeOf<Status extends number> = `${Status}` extends `${infer First}${string}` ? `${First}XX` : never
type FirstListed<Bodies, Keys> = Keys extends [infer Key, ...infer Rest]
  ? Key extends keyof Bodies
    ? Bodies[Key]
    : FirstListed<Bodies, Rest>
  : unknown
type BodyFor<Bodies, Status extends number> = number extends Status
  ? unknown
  : Status extends unknown
    ? FirstListed<Bodies, [Status, `${Status}`, RangeOf<Status>, 'default']>
    : never

/**
 * The `data` of a typed client's response if it has this status, and otherwise `undefined`. Its type is the document's
 * for that status, else for its range (`4XX`), else for `default`, else `unknown`.
 *
 * @example
 * const response = await api.get('/pets/{petId}', { params, throwHttpErrors: false })
 * console.log(errorBody(response, 404)?.reason)
 */
export function errorBody<Bodies, Status extends number>(
  response: TypedResponse<unknown, Bodies>,
  status: Status,
): BodyFor<Bodies, Status> | undefined
export function errorBody(response: HttpResponse, status: number): unknown {
  if (typeof response?.status !== 'number' || !Number.isInteger(status)) {
    throw new InvalidRequestError('errorBody() takes a response and a status: `errorBody(response, 404)`')
  }
  return response.status === status ? response.data : undefined
}
