import type { ClientOptions } from '../options/types.js'

/** Each client's own options, for the helpers that read a stream after the edge has let go of it. */
export const clientOptions = new WeakMap<object, Readonly<ClientOptions>>()
