// WebCrypto alone will not do: jsdom, React Native and pages served over http have none.
import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'

/** From this many bytes, hashing in script would hold up the event loop. */
const LARGE = 65_536

export const hashOfText = (text: string): string => bytesToHex(sha256(utf8ToBytes(text)))

export async function hashOfBytes(bytes: Uint8Array<ArrayBuffer>): Promise<string> {
  const subtle = bytes.length >= LARGE && globalThis.crypto?.subtle
  return bytesToHex(subtle ? new Uint8Array(await subtle.digest('SHA-256', bytes)) : sha256(bytes))
}

/** The HMAC of the last text, where each text's HMAC is the key for the next. */
export function chainedHmac(secret: string, texts: readonly string[]): string {
  let key: Uint8Array = utf8ToBytes(secret)
  for (const text of texts) key = hmac(sha256, key, utf8ToBytes(text))
  return bytesToHex(key)
}
