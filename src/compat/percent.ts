import { decodeUtf8, encodeUtf8 } from './utf8.js'

/** Percent-encodes what `unsafe` matches. It must match runs, so that a surrogate pair stays together. */
export function percentEncode(text: string, unsafe: RegExp): string {
  const escaped = (byte: number): string => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`
  return text.replace(unsafe, (run) => Array.from(encodeUtf8(run), escaped).join(''))
}

/** Unlike `decodeURIComponent`, it never throws. */
export function percentDecode(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (run) =>
    decodeUtf8(Uint8Array.from(run.slice(1).split('%'), (hex) => Number.parseInt(hex, 16))),
  )
}
