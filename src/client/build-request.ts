import { InvalidRequestError } from '../errors/request.js'
import { hasOwnType } from '../message/body.js'
import { isOneShot, muteErrors } from '../message/body-source.js'
import { handled } from '../message/callbacks.js'
import { HttpHeaders, TOKEN } from '../message/headers.js'
import type { ArrayStyle } from '../message/object-body.js'
import { HttpRequest } from '../message/request.js'
import type { RequestOptions } from '../pipeline/client-options.js'
import { fillParams } from './path-params.js'
import { mergeQuery, serializeQuery } from './query.js'
import { type Settings, startingHeaders } from './settings.js'
import { isAllowed, parseBase, resolveTarget, withQuery } from './url.js'

/** What a caller asked for. `method` and `body` are those that the client's method fixes or takes as arguments. */
export interface CallArguments {
  readonly method: string | undefined
  readonly path: string | URL
  readonly body: unknown
  readonly options: unknown
  readonly streaming: boolean
  /** Why the call may not start. It still ends as any other does, so that its hooks hear of it. */
  refusal?: unknown
}

/** Filled in by the entry point for Node, so that a browser does not carry the code for bodies that only Node has. */
export const runtime: {
  adaptBody?: (body: unknown, request: HttpRequest, arrays: ArrayStyle | undefined) => unknown
  encodeBody?: (request: HttpRequest, arrays: ArrayStyle | undefined) => void
  streamsIn?: (body: unknown) => object[]
} = { adaptBody: undefined, encodeBody: undefined, streamsIn: undefined }

/** Makes the request that the outermost layer sees. `options` are the call's over the client's. */
export function buildRequest(settings: Settings, options: RequestOptions, args: CallArguments): HttpRequest {
  const client = settings.options
  if (typeof args.path !== 'string' && !(args.path instanceof URL)) {
    throw new InvalidRequestError(`The path must be a string or a URL, not ${typeof args.path}`)
  }
  const template = String(args.path)
  const ownParams = options.params === client.params ? undefined : options.params
  const path = options.params ? fillParams(template, ownParams, client.params) : template

  const { baseUrl } = options
  const base = baseUrl === undefined ? undefined : (baseUrl === client.baseUrl && settings.base) || parseBase(baseUrl)
  let target = resolveTarget(base, path)
  const isForeign = base !== undefined && target.origin !== base.origin
  if (isForeign && !isAllowed(target.origin, options.allowOrigins)) {
    throw new InvalidRequestError(`${target.origin} is not the origin of \`baseUrl\`. List it in \`allowOrigins\``)
  }

  if (options.query) {
    const query = mergeQuery(isForeign ? undefined : client.query, isOwn(args, 'query') ? options.query : undefined)
    const { serializeQuery: serialize, arrays } = options
    const text = serialize ? String(handled(serialize(query))) : serializeQuery(query, arrays)
    target = withQuery(target, text.replace(/^\?/, ''))
  }

  const transport = options.transport ?? settings.transport
  const headers =
    isForeign || transport !== settings.transport
      ? startingHeaders(transport, isForeign ? [] : settings.headerInputs)
      : new HttpHeaders(settings.headers)
  const body = args.body === undefined ? options.body : args.body
  if (body !== undefined && hasOwnType(body)) headers.delete('content-type')
  if (options.headers && isOwn(args, 'headers')) headers.merge(options.headers)

  const request = new HttpRequest(methodOf(args.method, options.method), target.href, target.origin, headers)
  request.route = routeOf(template)
  request.streaming = args.streaming
  request.charset = options.charset
  request.postReads = options.readOnly
  if (body !== undefined && body !== null) attachBody(request, body, options.arrays)
  return request
}

export function routeOf(template: string): string {
  const queryAt = template.search(/[?#]/)
  return queryAt < 0 ? template : template.slice(0, queryAt)
}

function isOwn({ options }: CallArguments, name: keyof RequestOptions): boolean {
  return (
    options !== undefined && Object.hasOwn(options as object, name) && (options as RequestOptions)[name] !== undefined
  )
}

function methodOf(fixed: string | undefined, given: string | undefined): string {
  if (given === undefined) return fixed ?? 'GET'
  if (!TOKEN.test(given)) throw new InvalidRequestError("`method` must be one word, such as 'GET'")
  const method = given.toUpperCase()
  if (fixed && fixed !== method)
    throw new InvalidRequestError(`\`method\` cannot change a ${fixed}. Use \`client.request\``)
  return method
}

function attachBody(request: HttpRequest, body: unknown, arrays: ArrayStyle | undefined): void {
  if (request.method === 'GET' || request.method === 'HEAD') {
    const reason = `a ${request.method} request cannot have a \`body\`. Use \`query\`, or POST`
    throw new InvalidRequestError(reason, { request })
  }
  if (isOneShot(body)) muteErrors(body)
  request.body = runtime.adaptBody?.(body, request, arrays) ?? body
}
