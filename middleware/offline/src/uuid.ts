import { digest } from 'shallot-http'

/** A version 4 UUID. A page served over http has no `crypto.randomUUID`. */
export function newId(): string {
  if (crypto.randomUUID) return crypto.randomUUID()
  const hex = digest(crypto.getRandomValues(new Uint32Array(8)).join())
  return hex.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5')
}
