// Choosing a stored variant by `Accept-Language` weights (RFC 9111 §4.1). If the server has the language that a caller
// wants most, the rest of the caller's list cannot matter.
import type { HttpHeaders } from 'shallot-http'
import { parseNames } from './cache-control.js'
import { variantKey } from './vary.js'

const WEIGHTED = /^([a-z\d-]+|\*)(?:\s*;\s*q=([01](?:\.\d{0,3})?))?$/

/** The language with the highest weight, unless there is a tie or the list cannot be read. */
export function favouriteLanguage(asked: HttpHeaders): string | undefined {
  const choices = parseNames(asked.get('accept-language')).map((member) => {
    const [, language, weight = '1'] = WEIGHTED.exec(member) ?? []
    return { language, weight: Number(weight) }
  })
  if (choices.some(({ language }) => !language)) return undefined
  const [first, second] = choices.sort((a, b) => b.weight - a.weight)
  return first && first.weight > (second?.weight ?? 0) ? first.language : undefined
}

/** The second key of a variant in `language`, or `undefined` if it has none. */
export function languageKey(
  key: string,
  vary: readonly string[],
  asked: HttpHeaders,
  language: string | null | undefined,
): string | undefined {
  if (!language || !vary.includes('accept-language') || !/^[a-z\d-]+$/i.test(language)) return undefined
  const others = vary.filter((name) => name !== 'accept-language')
  return `${variantKey(key, others, asked)}\nlanguage=${language.toLowerCase()}`
}
