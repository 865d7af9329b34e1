import { type Context, InvalidRequestError, type Middleware, ParseError } from 'shallot-http'
import { readSettings, type Settings, type TransformOptions } from './options.js'
import { renamePath, reshape, ShapeError } from './reshape.js'

export type { TransformOptions } from './options.js'

/** What `transform()` adds to a call's options. */
export interface TransformCallOptions {
  /** `false` leaves both of this call's bodies alone; an object overrides the options of `transform()`. Default: `true`. */
  transform?: boolean | TransformOptions
}

/**
 * Keeps camelCase and `Date` in the program, and the API's spelling in JSON bodies on the wire. URLs are left alone.
 *
 * It converts plain objects, arrays and what `toJSON` returns, and never changes the value that you pass. Other class
 * instances, strings, forms and bytes pass through.
 *
 * @example
 * const api = createClient({ baseUrl }).use(transform({ keys: 'snake_case', dates: true }))
 */
export function transform(options?: TransformOptions): Middleware<TransformCallOptions> {
  const defaults = readSettings(options)

  function settingsOf(ctx: Context<TransformCallOptions>): Settings | undefined {
    const { transform: override = true } = ctx.options
    if (override === false) return undefined
    return override === true ? defaults : readSettings(override, defaults.options)
  }

  const layer: Middleware<TransformCallOptions> = function transform(ctx, next) {
    const { request } = ctx
    const rules = settingsOf(ctx)?.outgoing
    if (rules && typeof request.body === 'string') ctx.note('left the body as it is, since it is already a string')
    if (!rules || typeof request.body !== 'object') return next()
    // On a fork, so that a layer further out that sends again starts from the caller's body.
    const fork = ctx.fork()
    try {
      fork.request.body = reshape(request.body, rules)
    } catch (error) {
      throw error instanceof ShapeError ? new InvalidRequestError(`\`body\` ${error.message}`, { request }) : error
    }
    return next(fork)
  }

  layer.mapData = (data, ctx) => {
    const rules = settingsOf(ctx)?.incoming
    if (!rules) return data
    try {
      return reshape(data, rules)
    } catch (error) {
      const { response } = ctx
      if (!(error instanceof ShapeError) || !response) throw error
      // An error's status says more than a fault in its body does.
      if (response.status < 400) throw new ParseError(`the response ${error.message}`, { response })
      ctx.note("left this error's body as it came, since it could not be converted")
      return data
    }
  }
  layer.mapField = (path, ctx) => {
    const rules = settingsOf(ctx)?.incoming
    return rules ? renamePath(path, rules) : path
  }
  layer.perCallerOptions = ['transform']
  return layer
}
