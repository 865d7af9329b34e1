import type { AxiosProgressEvent } from 'axios'
import type { Progress } from 'shallot-http'

/** Milliseconds of a transfer before its rate means anything. */
const SHORTEST_SAMPLE = 250

export function toProgressListener(
  listener: ((event: AxiosProgressEvent) => void) | undefined,
  direction: 'upload' | 'download',
): ((progress: Progress) => void) | undefined {
  if (!listener) return undefined
  let previous = Infinity
  let start = { time: 0, loaded: 0 }
  return ({ loaded, total }) => {
    const time = performance.now()
    // A retry, or a replay after a refresh, counts from 0 again.
    if (loaded <= previous) {
      previous = 0
      start = { time, loaded }
    }
    const bytes = loaded - previous
    previous = loaded
    const elapsed = time - start.time
    const rate = (elapsed >= SHORTEST_SAMPLE && Math.round(((loaded - start.loaded) * 1000) / elapsed)) || undefined
    const lengthComputable = total !== undefined
    return listener({
      loaded,
      total,
      progress: total ? loaded / total : undefined,
      bytes,
      rate,
      estimated: rate && total ? (total - loaded) / rate : undefined,
      event: { loaded, total, lengthComputable },
      lengthComputable,
      [direction]: true,
    })
  }
}
