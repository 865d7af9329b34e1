import { type Download, downloadWith } from './download.js'
import { saveBlob } from './save-blob.js'

export type { DownloadResult } from './download.js'
export type { ServerSentEvent } from './events.js'
export { type NdjsonOptions, ndjson } from './ndjson.js'
export { type SseOptions, sse } from './sse.js'

/**
 * Saves a body as a file, whole or not at all. `destination` is a path on Node, and the file's name in a browser.
 *
 * @example
 * await download(api, '/reports/{id}', 'report.pdf', { params: { id: 7 } })
 */
export const download: Download = /* @__PURE__ */ downloadWith(saveBlob)
