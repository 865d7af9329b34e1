import type { Context } from '../../pipeline/types.js'

/** Calls that a mock of `fetch` took from the undici transport. They are refused only if the answer is coded. */
export const mockedCalls: WeakSet<Context> = /* @__PURE__ */ new WeakSet()

/** Whether a call with `decompress: false` may be sent. Only Bun's `fetch` has such a switch. */
export function mayKeepCoding(ctx: Context): boolean {
  return 'Bun' in globalThis || mockedCalls.has(ctx)
}
