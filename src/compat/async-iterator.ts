/** Hermes may lack the symbol, and Babel then keys its async generators by this string. */
export const asyncIterator: typeof Symbol.asyncIterator = globalThis.Symbol.asyncIterator ?? '@@asyncIterator'
