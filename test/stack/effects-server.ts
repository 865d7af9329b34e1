import { closedUrl, json, serve } from '../support/server.js'

export const REDIRECTS = [301, 302, 303, 307, 308]
/** The answers by which a server says that this hop did nothing. Any other may follow the effect. */
const DID_NOTHING = [307, 308, 401, 404, 429]
const FRESH = { 'cache-control': 'max-age=600' }

/**
 * A server, and a `replica` of it, of items that count the effects of the writes to them. A GET of an item gives that count. Each hop of a write
 * takes the next step of the item's script, and gets a 200 once that is used up. A step has:
 *
 * - `answer`: a status, 'reset', 'stall', or 'abort' to call `onAbort` and stay silent;
 * - `acts`: whether the effect comes first, where the answer leaves that open;
 * - `deadEnd`: whether a redirect leads to a port that refuses connections.
 */
export async function serveEffects() {
  const items = []
  function handle(seen, response) {
    const [, id, place] = seen.url.split('/')
    const item = items[id]
    if (seen.method === 'GET' && place === 'item') read(item, response)
    else hop(item, place, seen, response)
  }
  const { url } = await serve(handle)
  const replica = (await serve(handle)).url
  const nowhere = await closedUrl()

  function read(item, response) {
    const { effects, onRead } = item
    const send = () => json(response, { effects }, 200, FRESH)
    item.onRead = undefined
    if (onRead) onRead(send)
    else send()
  }

  function hop(item, place, { method, headers }, response) {
    const { answer, acts, deadEnd } = item.script.shift() ?? { answer: 200 }
    // A PATCH stays a PATCH across a 301 or 302. A server that acts and then redirects does not act again at the target.
    const mayAct = method !== 'GET' && place !== 'done' && !DID_NOTHING.includes(answer)
    const isActing = mayAct && (acts || answer === 200)
    const key = headers['idempotency-key']
    if (isActing && !item.keys.has(key)) item.effects++
    if (isActing && key) item.keys.add(key)
    if (place === 'item') item.trips++
    item.log.push(`${method} ${place}${key ? ' (keyed)' : ''}: ${isActing ? 'acts, ' : ''}${answer}`)

    if (answer === 'stall') return
    if (answer === 'abort') return item.onAbort()
    if (answer === 'reset') return response.socket.resetAndDestroy()
    if (REDIRECTS.includes(answer)) {
      const location = `${deadEnd ? nowhere : ''}/${item.id}/${isActing || place === 'done' ? 'done' : 'moved'}`
      return response.writeHead(answer, { location }).end()
    }
    json(response, {}, answer, answer === 429 || answer === 503 ? { 'retry-after-ms': '2' } : {})
  }

  /** Each scenario has an item of its own, so that a request which arrives late cannot touch the next one. */
  function addItem(script, onAbort) {
    const id = items.length
    const item = {
      id,
      path: `/${id}/item`,
      script: [...script],
      onAbort,
      effects: 0,
      trips: 0,
      keys: new Set(),
      log: [],
    }
    items.push(item)
    return item
  }

  return { url, replica, nowhere, addItem }
}

/** Resolves when the item's next GET has arrived, with a function that sends the answer as it stood then. */
export function holdNextRead(item) {
  return new Promise((arrived) => {
    item.onRead = arrived
  })
}
