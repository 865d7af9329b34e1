/** axios's own rule for choosing between its two adapters, which treat bodies and failures differently. */
export const isLikeBrowser = (): boolean => typeof XMLHttpRequest !== 'undefined' || typeof Buffer === 'undefined'

/** The page's address, if there is a page. */
export const pageUrl = (): string | undefined => globalThis.location?.href
