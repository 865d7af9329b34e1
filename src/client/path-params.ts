import { InvalidRequestError } from '../errors/request.js'

const PLACEHOLDER = /\{([^{}/]+)\}|(^|\/):([A-Za-z_]\w*)/g

type Params = Readonly<Record<string, unknown>>

/** Fills a path's placeholders. The call's own params must all be used; the client's need not be. */
export function fillParams(template: string, own: Params | undefined, shared: Params | undefined): string {
  const unused = new Set(own && Object.keys(own))
  const queryAt = template.indexOf('?')

  const path = template.replace(PLACEHOLDER, (match, braced?: string, slash = '', named = '', at = 0) => {
    // In a query, `/:name` is part of somebody's value.
    if (!braced && queryAt >= 0 && at > queryAt) return match
    const written: string = braced ?? named
    // `{+key}` is RFC 6570's spelling and `{key+}` is AWS's. A param may also have the plus in its name.
    const isName = [own, shared].some((params) => params && Object.hasOwn(params, written))
    const name = isName ? written : written.replace(/^\+|\+$/, '')
    const source = unused.delete(name) || (own && Object.hasOwn(own, name)) ? own : shared
    const value = source && Object.hasOwn(source, name) ? source[name] : undefined
    return slash + encodeParam(name, value, name !== written)
  })

  for (const name of unused) {
    throw new InvalidRequestError(`\`params.${name}\` is not in the path. For a query parameter, use \`query\``)
  }
  return path
}

function encodeParam(name: string, value: unknown, keepsSlashes: boolean): string {
  if (Array.isArray(value) && value.length > 0) return Array.from(value, (one) => encodeSegment(name, one)).join('/')
  if (!keepsSlashes || typeof value !== 'string') return encodeSegment(name, value)
  // `folder/` and `a//b` are keys too, but a slash at the start could make `//host` of the path.
  if (value.startsWith('/')) throw new InvalidRequestError(`\`params.${name}\` cannot start with a slash`)
  return value
    .split('/')
    .map((segment, at) => (at > 0 && !segment ? '' : encodeSegment(name, segment)))
    .join('/')
}

function encodeSegment(name: string, value: unknown): string {
  const refuse = (reason: string): InvalidRequestError => new InvalidRequestError(`\`params.${name}\` ${reason}`)
  if (value === undefined || value === null) throw refuse('is missing, and the path needs it')
  if (typeof value === 'object' || typeof value === 'function' || Number.isNaN(value)) {
    throw refuse('must be a string or a number, or a list of one or more')
  }
  const text = String(value)
  if (/^\.{0,2}$/.test(text)) {
    throw refuse('cannot be empty, "." or "..", or have such a segment, which would change the path')
  }
  return encodeText(text, `params.${name}`)
}

export function encodeText(text: string, option: string): string {
  try {
    return encodeURIComponent(text)
  } catch {
    throw new InvalidRequestError(`\`${option}\` is not valid Unicode: it has a lone surrogate`)
  }
}
