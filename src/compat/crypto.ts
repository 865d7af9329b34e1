let state = 0

/** Spreads every bit of `value` over the result. */
function scramble(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b)
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35)
  return twice ^ (twice >>> 16)
}

/**
 * Values that are unique, though not secret. The clocks and a running state keep them apart even where two devices
 * seed `Math.random` alike, or a test has pinned it.
 */
function fill(values: Uint8Array | Uint32Array): typeof values {
  state ^= scramble(Date.now()) ^ (performance.now() * 1000)
  for (let at = 0; at < values.length; at++) {
    state = (state + 0x9e3779b9) | 0
    values[at] = scramble(state) ^ (Math.random() * 2 ** 32)
  }
  return values
}

export const crypto = {
  getRandomValues(values: Uint8Array<ArrayBuffer> | Uint32Array<ArrayBuffer>): Uint8Array | Uint32Array {
    return globalThis.crypto?.getRandomValues ? globalThis.crypto.getRandomValues(values) : fill(values)
  },
  get randomUUID(): (() => string) | undefined {
    return globalThis.crypto?.randomUUID?.bind(globalThis.crypto)
  },
}
