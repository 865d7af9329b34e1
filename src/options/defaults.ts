export const DEFAULT_TIMEOUT = 30_000
export const DEFAULT_IDLE_TIMEOUT = 300_000
export const DEFAULT_MAX_REDIRECTS = 20
export const DEFAULT_MAX_RESPONSE_BYTES = 128 * 1024 * 1024
/** The speed that is allowed for an upload whose progress cannot be seen. */
export const SLOW_BYTES_PER_MS = 16
