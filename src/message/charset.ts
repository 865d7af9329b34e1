const utf8 = new TextDecoder()
const warnedOrigins = new Set<string | undefined>()

type Decoder = InstanceType<typeof TextDecoder>

/** A new decoder, or `undefined` for a label that the runtime does not know. */
export function decoderOf(label: string): Decoder | undefined {
  try {
    return new TextDecoder(label)
  } catch {
    return undefined
  }
}

/** The decoder for a body, by its byte-order mark, else by `chosen`, else as declared. `undefined` stands for UTF-8. */
export function decoderFor(start: Uint8Array, contentType: string | null, chosen?: string): Decoder | undefined {
  const charset = charsetOfMark(start) ?? chosen ?? (contentType && declaredCharset(start, contentType))
  // A label that no one knows ("binary", "utf8mb4") nearly always stands for UTF-8.
  return !charset || /^utf-?8$/i.test(charset) ? undefined : decoderOf(charset)
}

/** Decodes a whole body. A byte-order mark is dropped. */
export function decodeText(bytes: Uint8Array, contentType: string | null, chosen?: string): string {
  const decoder = decoderFor(bytes, contentType, chosen)
  // Without `stream`, Node 20 decodes windows-1252 as Latin-1.
  return decoder ? decoder.decode(bytes, { stream: true }) + decoder.decode() : utf8.decode(bytes)
}

/** Warns once for each origin if `text` lost some of `bytes`. Valid text costs one search for U+FFFD. */
export function warnIfGarbled(text: string, bytes: Uint8Array, origin: string | undefined): void {
  if (!text.includes('\ufffd') || warnedOrigins.has(origin) || warnedOrigins.size > 999) return
  try {
    // The server may have sent that very character.
    new TextDecoder('utf-8', { fatal: true }).decode(bytes)
  } catch {
    warnedOrigins.add(origin)
    console.warn(`shallot-http: JSON from ${origin} is not valid UTF-8. Set \`charset\``)
  }
}

function charsetOfMark(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8'
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le'
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : undefined
}

function declaredCharset(bytes: Uint8Array, contentType: string): string | undefined {
  if (contentType === 'application/json') return undefined
  const inHeader = /;\s*charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType)?.[1]
  if (inHeader || !/xml/i.test(contentType)) return inHeader
  // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
  return /^<\?xml[^>]+encoding\s*=\s*["'](?!utf-16)([\w.:-]+)/i.exec(utf8.decode(bytes.subarray(0, 200)))?.[1]
}
