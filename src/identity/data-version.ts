/**
 * The key in `ctx.state` for the version of the data that a call may be given. A layer that hears of other processes'
 * writes, such as a cache with a shared store, puts a string or number there before `next`. A layer that shares
 * requests must share only between calls whose versions are equal.
 */
export const DATA_VERSION: unique symbol = /* @__PURE__ */ Symbol.for('shallot-http.dataVersion')
