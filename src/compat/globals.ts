// Injected into the CommonJS and portable bundles, where each export takes the place of the global of its name.
// Each defers to the runtime's own, looked up at every use, so a later polyfill or mock is honoured.
// The files below import nothing else of the core, which uses them as it loads.

export { AbortController, DOMException } from './abort.js'
export { asyncIterator as 'Symbol.asyncIterator' } from './async-iterator.js'
export { atob, btoa } from './base64.js'
export { crypto } from './crypto.js'
export { Response } from './response.js'
export { ReadableStream } from './stream.js'
export { TextDecoder, TextEncoder } from './text.js'
export { URL, URLSearchParams } from './url-globals.js'
