// Puts requests, trips and outcomes into words that hold no secret.
import type { CallArguments } from '../client/build-request.js'
import { isError, ShallotError } from '../errors/base.js'
import { ParseError } from '../errors/parse.js'
import { excerpt, redactUrl } from '../errors/redact.js'
import { handled } from '../message/callbacks.js'
import type { HttpRequest } from '../message/request.js'
import type { HttpResponse } from '../message/response.js'
import type { Trip } from '../message/trip.js'
import type { Middleware } from '../pipeline/types.js'
import type { TripRecord } from '../trip/trip-record.js'

type Outcome = { readonly response: HttpResponse } | { readonly error: unknown }

/** `detail` is shown fainter, after `text`. */
export interface Phrase {
  readonly text: string
  readonly detail?: string
  readonly tone: 'plain' | 'good' | 'warning' | 'bad'
}

/** Whatever the scheme, and without the punctuation of the sentence around it. */
const URL_AFTER_SCHEME = /:\/\/\S*[^\s).,;]/g

export function duration(ms: number): string {
  if (ms === Infinity) return 'without end'
  return ms < 9999.5 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`
}

/** Rollup numbers a function that has the name of its factory, so `mine` arrives as `mine$1`. */
export const nameOf = ({ name }: Middleware): string =>
  (typeof name === 'string' && name.replace(/\$\d+$/, '')) || '(anonymous)'

export const describeRequest = ({ method, href }: HttpRequest): string => `${method} ${redactUrl(href)}`

/** For a call that ends before the first layer has seen its request. */
export function describeArguments({ method, path }: CallArguments): string {
  return `${method ?? 'A call to'} ${typeof path === 'string' || path instanceof URL ? redactUrl(path) : '(no path)'}`
}

export function describeNote(note: string | (() => string)): string {
  try {
    const text: unknown = handled(typeof note === 'function' ? note() : note)
    return typeof text === 'string' ? text.replace(URL_AFTER_SCHEME, redactUrl) : '(a note that is not a string)'
  } catch (error) {
    return `(a note that threw ${describeError(error)})`
  }
}

/** A trip that another call made is a frozen copy. `title` is the request as the caller made it. */
export function describeTrip(entry: TripRecord | Trip, response: HttpResponse | undefined, title: string): Phrase {
  // Not by `instanceof`, since the client may be one of another copy of the package.
  const [own, trip] = 'timings' in entry ? [undefined, entry] : [entry, entry.copy()]
  const sentAs = own ? describeRequest(own.request) : title
  const { status, error, redirects, timings } = trip
  const steps = redirects.map((hop) => String(hop.status ?? 'redirect'))
  if (status !== undefined) steps.push(response ? describeStatus(response) : String(status))
  if (error !== undefined) steps.push(describeError(error))
  if (own?.isUnderWay) steps.push('still under way')

  const phases = (['connect', 'wait', 'download'] as const).flatMap((phase) => {
    const time = timings[phase]
    return time === undefined ? [] : `${phase} ${duration(time)}`
  })
  const details = [
    duration(timings.total) + (phases.length > 0 ? ` (${phases.join(', ')})` : ''),
    !trip.sent && !own?.isUnderWay && 'never sent',
    !own && 'made by another call',
    sentAs !== title && `sent as ${sentAs}`,
    response?.redirected && `ended at ${redactUrl(response.url)}`,
  ]
  const tone = error !== undefined ? 'bad' : status === undefined ? 'plain' : toneOf(status)
  return { text: steps.join(' → '), detail: details.filter(Boolean).join(' · '), tone }
}

export function describeOutcome(outcome: Outcome, tripCount: number, signal?: AbortSignal | null): Phrase {
  const trips = tripCount === 1 ? '1 trip' : `${tripCount || 'no'} trips`
  if ('error' in outcome) {
    // An abort's reason may be any value, and is not shown.
    const isAbort = signal?.aborted && signal.reason === outcome.error
    return {
      text: describeError(outcome.error),
      detail: isAbort ? `${trips} · aborted by its \`signal\`` : trips,
      tone: 'bad',
    }
  }
  const { response } = outcome
  const { cache, shared, synthetic } = response.meta
  const details = [
    trips,
    cache && `cache ${cache}`,
    shared && 'shared',
    synthetic && 'synthetic',
    response.stream && 'the body follows as a stream',
  ]
  return { text: describeStatus(response), detail: details.filter(Boolean).join(' · '), tone: toneOf(response.status) }
}

const toneOf = (status: number): Phrase['tone'] => (status >= 500 ? 'bad' : status >= 400 ? 'warning' : 'good')

const describeStatus = ({ status, statusText, request }: HttpResponse): string =>
  excerpt(`${status} ${statusText}`, request, 60)

/** Our messages are made to be logged. Anybody else's may quote anything, so only the error's kind is shown. */
function describeError(error: unknown): string {
  if (error instanceof ShallotError) {
    const reason = error.message.replace(`${error.method} ${error.url}: `, '')
    // What follows a ParseError's first clause quotes the data of a call that the server took for a success.
    return `${error.name}: ${error instanceof ParseError ? reason.replace(/(: | \().*/s, '') : reason}`
  }
  if (!isError(error) && !(typeof DOMException === 'function' && error instanceof DOMException)) {
    return `a value of type ${typeof error}`
  }
  const { name, code } = error as Error & { code?: unknown }
  const kind = typeof name === 'string' && /^\w{1,40}$/.test(name) ? name : 'Error'
  return typeof code === 'string' && /^[A-Z][A-Z_\d]{1,40}$/.test(code) ? `${kind} (${code})` : kind
}
