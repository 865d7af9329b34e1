/** A version 4 UUID, also on a page served over http, which has no `crypto.randomUUID`. */
export function randomUuid(): string {
  if (crypto.randomUUID) return crypto.randomUUID()
  const random = crypto.getRandomValues(new Uint8Array(36))
  return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, (slot, index: number) => {
    const digit = (random[index] as number) % 16
    return (slot === 'x' ? digit : 8 + (digit % 4)).toString(16)
  })
}
