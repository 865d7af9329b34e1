import { ShallotError } from '../errors/base.js'
import { RELEASED_MESSAGES } from '../errors/released.js'
import { handled } from '../message/callbacks.js'
import { keysOf } from './error-keys.js'

/** Text for each kind of failure, under the same keys as `matchError`'s cases. */
export interface UserMessages {
  readonly [statusOrCode: string | number]: string | ((error: ShallotError) => string) | undefined
  /** For whatever else this table does not list. With it, no built-in text is ever shown. Default: none. */
  readonly default?: string
}

const UNEXPECTED = 'Something went wrong. Please try again.'
const ENGLISH: UserMessages = {
  400: 'Some of the details are not valid. Please check them and try again.',
  401: 'Please sign in again.',
  403: 'You do not have permission to do that.',
  404: 'We could not find what you asked for.',
  409: 'That conflicts with a recent change. Please refresh and try again.',
  413: 'That is too large to send.',
  422: 'Some of the details are not valid. Please check them and try again.',
  429: 'There have been too many requests. Please wait a moment and try again.',
  ERR_TIMEOUT: 'This is taking too long. Please try again.',
  ERR_NETWORK: 'We could not reach the service. Please check your connection.',
  ERR_SERVER: 'The service is having trouble. Please try again later.',
  ERR_UNAVAILABLE: 'The service is having trouble. Please try again later.',
  ...RELEASED_MESSAGES,
  ERR_DOMAIN: 'That could not be done.',
}

/**
 * A sentence fit for a screen, for anything that was thrown. It never holds a URL, a code or the server's own words.
 * `messages` come before the built-in English ones. A layer's error class can bring its own, as `static userMessage`.
 *
 * @example
 * userMessage(error, { insufficient_funds: 'Solde insuffisant.', default: 'Une erreur est survenue.' })
 */
export function userMessage(error: unknown, messages?: UserMessages): string {
  return (messages && textFor(error, messages)) ?? ownText(error) ?? textFor(error, ENGLISH) ?? UNEXPECTED
}

function ownText(error: unknown): string | undefined {
  const kind = error instanceof ShallotError && error.constructor
  return kind && 'userMessage' in kind && typeof kind.userMessage === 'string' ? kind.userMessage : undefined
}

function textFor(error: unknown, messages: UserMessages): string | undefined {
  if (!(error instanceof ShallotError)) return messages.default
  const key = keysOf(error).find((key) => Object.hasOwn(messages, key) && messages[key] !== undefined)
  const text = messages[key ?? 'default']
  return typeof text === 'function' ? handled(text(error)) : text
}
