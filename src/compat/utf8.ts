const REPLACEMENT = 0xfffd

export function encodeUtf8(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length * 3)
  let size = 0
  for (let at = 0; at < text.length; at++) {
    let point = text.codePointAt(at) as number
    if (point > 0xffff) at++
    else if (point >= 0xd800 && point <= 0xdfff) point = REPLACEMENT
    let following = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3
    bytes[size++] = following ? (0xff80 >> following) | (point >> (6 * following)) : point
    while (following-- > 0) bytes[size++] = 0x80 | ((point >> (6 * following)) & 63)
  }
  return bytes.slice(0, size)
}

/** Each broken sequence becomes one replacement character, as the Encoding standard has it. */
export function decodeUtf8(bytes: Uint8Array): string {
  const units = new Uint16Array(bytes.length)
  let size = 0
  for (let at = 0; at < bytes.length; ) {
    const lead = bytes[at++] as number
    let missing = lead < 0xc2 || lead > 0xf4 ? 0 : lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3
    let point = missing ? lead & (63 >> missing) : lead < 0x80 ? lead : REPLACEMENT
    // These bounds on the second byte rule out overlong forms, surrogates, and points past the last.
    let low = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80
    let high = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf
    for (; missing > 0; missing--, at++, low = 0x80, high = 0xbf) {
      const byte = bytes[at] ?? 0
      if (byte < low || byte > high) break
      point = (point << 6) | (byte & 63)
    }
    if (missing) point = REPLACEMENT
    if (point > 0xffff) units[size++] = 0xd7c0 + (point >> 10)
    units[size++] = point > 0xffff ? 0xdc00 | (point & 1023) : point
  }
  return textOf(units.subarray(0, size))
}

export function textOf(units: Uint16Array): string {
  let text = ''
  // In pieces, since a call takes only so many arguments.
  for (let at = 0; at < units.length; at += 8192) {
    text += String.fromCharCode.apply(null, units.subarray(at, at + 8192) as never)
  }
  return text
}
