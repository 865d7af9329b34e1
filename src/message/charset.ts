const utf8 = new TextDecoder()

/** Decodes a body by its byte-order mark, else by its declared charset, else as UTF-8. The mark is dropped. */
export function decodeText(bytes: Uint8Array, contentType: string | null): string {
  const charset = charsetOfMark(bytes) ?? (contentType && declaredCharset(bytes, contentType))
  if (!charset || /^utf-?8$/i.test(charset)) return utf8.decode(bytes)
  try {
    const decoder = new TextDecoder(charset)
    // Without `stream`, Node 20 decodes windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode()
  } catch {
    // A label that no one knows ("binary", "utf8mb4") nearly always stands for UTF-8.
    return utf8.decode(bytes)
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
