import { standIn } from './stand-in.js'
import { decodeUtf8, encodeUtf8, textOf } from './utf8.js'

// What windows-1252 has at 0x80 to 0x9f. The web reads Latin-1 and ASCII as that encoding too.
const WINDOWS = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'

function decodeWestern(bytes: Uint8Array): string {
  return textOf(Uint16Array.from(bytes, (byte) => WINDOWS.charCodeAt(byte - 0x80) || byte))
}

function decodeUtf16(bytes: Uint8Array, isLittleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  return textOf(new Uint16Array(bytes.length >> 1).map((_, at) => view.getUint16(at * 2, isLittleEndian)))
}

function decoderFor(label: string): (bytes: Uint8Array) => string {
  if (/^utf-?8$/i.test(label)) return decodeUtf8
  if (/^utf-16(le|be)?$/i.test(label)) return (bytes) => decodeUtf16(bytes, !/be$/i.test(label))
  if (/^(latin1|iso-?8859-1|(windows-|cp)1252|(us-)?ascii)$/i.test(label)) return decodeWestern
  throw new RangeError(`This runtime has no TextDecoder for ${label}`)
}

/** Decodes whole texts only: it keeps nothing between calls. */
function wholeDecoder(label: string, options?: TextDecoderOptions): object {
  const decode = decoderFor(label)
  return {
    decode(bytes = new Uint8Array(0)): string {
      const text = decode(bytes)
      return text[0] === '\ufeff' && !options?.ignoreBOM ? text.slice(1) : text
    },
  }
}

export const TextDecoder = function decoder(label = 'utf-8', options?: TextDecoderOptions): object {
  try {
    return new globalThis.TextDecoder(label, options)
  } catch {
    // There is none, or it is a polyfill that knows only UTF-8.
    return wholeDecoder(label, options)
  }
}

class Utf8Encoder {
  encode = encodeUtf8
}

export const TextEncoder = standIn(() => globalThis.TextEncoder ?? Utf8Encoder)
