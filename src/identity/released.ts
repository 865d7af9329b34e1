/**
 * A layer that makes different bytes of one body, by a call's option, says so in its `identity`. `transform()` was
 * released without one, and its option is part of the keys that are stored.
 */
export const releasedBodyOption = (options: object): unknown => ('transform' in options ? options.transform : undefined)
