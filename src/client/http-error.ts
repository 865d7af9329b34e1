import { attachHidden } from '../errors/base.js'
import { byField, type FieldErrors, type Problem } from '../errors/field-errors.js'
import { type HttpError, httpErrorFor, isAboutFields } from '../errors/http.js'
import { handled, isPromise } from '../message/callbacks.js'
import type { HttpResponse } from '../message/response.js'
import type { Context, Middleware } from '../pipeline/types.js'

/** The error for a status, with its fields as this caller reads and spells them. */
export function callersError(ctx: Context, response: HttpResponse, mappers: readonly Middleware[]): HttpError {
  const error = httpErrorFor(response)
  if (!isAboutFields(response.status)) return error
  const found = attempt(ctx, 'fieldErrors', () => ctx.options.fieldErrors?.(response.data))
  const isMap = found && typeof found === 'object' && !Array.isArray(found)
  const problems = Object.entries<FieldErrors[string]>(isMap ? found : error.fieldErrors).flatMap(
    ([path, messages]) => {
      for (const layer of mappers) path = attempt(ctx, 'mapField', () => layer.mapField?.(path, ctx)) ?? path
      return [messages].flat().map((message): Problem => [path, message])
    },
  )
  attachHidden(error, { fieldErrors: byField(problems) })
  return error
}

/** A hook is written for the API's own errors, and its trouble with a proxy's page must not hide the status. */
function attempt<Result>(ctx: Context, name: string, hook: () => Result): Result | undefined {
  try {
    const result = handled(hook())
    if (!isPromise(result)) return result
    ctx.note(`\`${name}\` was passed over, since it returned a promise`)
  } catch {
    ctx.note(`\`${name}\` was passed over, since it threw`)
  }
  return undefined
}
