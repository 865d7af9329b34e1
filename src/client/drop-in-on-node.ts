import { isForm } from '../message/body.js'
import { isBackFromMock } from '../transport/mocks/passthrough.js'
import { type DropIn, fetchThrough } from './drop-in-fetch.js'

/** `client.fetch` on Node, where no runtime's `fetch` need see `init`, and so none would check it. */
export const fetchOnNode: DropIn = async (calls, settings, input, init) => {
  const { fetch: platformFetch } = settings
  if (isBackFromMock(input)) return platformFetch(input, init as never)
  if (!init) return fetchThrough(calls, settings, input)
  try {
    check(init)
  } catch (error) {
    await calls.refuse(
      Object(input).url ?? String(input),
      { method: init.method, body: init.body ?? Object(input).body },
      error,
    )
  }
  const body = snapshotOf(init.body)
  return fetchThrough(calls, settings, input, body === init.body ? init : { ...init, body })
}

/** Lets the runtime's Request throw its TypeError for a value that the standard does not know. */
function check({ method, cache: given, mode, credentials, referrer, referrerPolicy, window }: RequestInit): void {
  // `cache()` takes more than the standard does: `false`, an object, and 'only-if-cached' in any mode.
  const cache = typeof given === 'string' && given !== 'only-if-cached' ? given : undefined
  if (!(cache || mode || credentials || referrer || referrerPolicy || window) || typeof Request !== 'function') return
  const settings = { cache, mode, credentials, referrer, referrerPolicy, window }
  new Request('http://localhost', mode === 'no-cors' ? { ...settings, method } : settings)
}

/** The caller may change its form as soon as the call returns. */
function snapshotOf(body: RequestInit['body']): RequestInit['body'] {
  if (body instanceof URLSearchParams) return new URLSearchParams(body)
  if (!isForm(body) || !(body instanceof FormData)) return body
  const copy = new FormData()
  body.forEach((value, name) => {
    copy.append(name, value)
  })
  return copy
}
