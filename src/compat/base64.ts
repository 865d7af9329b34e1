const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'

export function btoa(binary: string): string {
  if (globalThis.btoa) return globalThis.btoa(binary)
  let text = ''
  for (let at = 0; at < binary.length; at += 3) {
    const bits = (binary.charCodeAt(at) << 16) | (binary.charCodeAt(at + 1) << 8) | binary.charCodeAt(at + 2)
    for (let digit = 0; digit < 4; digit++) {
      text += at + digit > binary.length ? '=' : DIGITS[(bits >> (18 - 6 * digit)) & 63]
    }
  }
  return text
}

export function atob(text: string): string {
  if (globalThis.atob) return globalThis.atob(text)
  let binary = ''
  let bits = 0
  let held = 0
  for (const digit of text.replace(/\s|=+$/g, '')) {
    const value = DIGITS.indexOf(digit)
    if (value < 0) throw new TypeError('The text is not base64')
    bits = (bits << 6) | value
    held += 6
    if (held < 8) continue
    held -= 8
    binary += String.fromCharCode((bits >> held) & 255)
  }
  return binary
}
