import { type Download, downloadWith } from './download.js'
import { saveFile } from './save-file.js'

export type { DownloadResult } from './download.js'
export type { ServerSentEvent } from './events.js'
export { type NdjsonOptions, ndjson } from './ndjson.js'
export { type SseOptions, sse } from './sse.js'

/**
 * Saves a body as a file, whole or not at all. `destination` is a path on Node, and the file's name in a browser.
 *
 * A GET that is cut is resumed if it has a strong `ETag`, or no `ETag` and a `Last-Modified` at least a second before its
 * `Date`. `onDownloadProgress` and `maxResponseBytes` cover the whole file, and progress returns to 0 if the download starts
 * over. A part is saved alone only if you asked for one, with a header or query parameter whose name ends in `range`.
 * A process that is killed leaves its hidden `.part` file beside the destination.
 *
 * @example
 * await download(api, '/reports/{id}', 'report.pdf', { params: { id: 7 } })
 */
export const download: Download = /* @__PURE__ */ downloadWith(saveFile)
