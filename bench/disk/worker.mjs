// One run of a program with a cache on disk. It fills the folder, or times its first call and then its hits.
import { median } from '../statistics.mjs'

const [name, task, folder, origin, size] = process.argv.slice(2)
const HITS = 500

/** Each gives a function that gets a URL, parses its JSON, and says whether that was a hit. */
const CLIENTS = {
  async shallot() {
    const [{ createClient }, { cache }, { diskStore }] = await Promise.all([
      import('shallot-http'),
      import('shallot-http/cache'),
      import('shallot-http/disk'),
    ])
    return () => {
      const api = createClient().use(cache({ store: diskStore(folder) }))
      return async (url) => {
        const { data, meta } = await api.get(url)
        return data.text && meta.cache === 'hit'
      }
    }
  },
  async 'make-fetch-happen'() {
    const { default: fetch } = await import('make-fetch-happen')
    return () => async (url) => {
      const response = await fetch(url, { cachePath: folder })
      return (await response.json()).text && response.headers.get('x-local-cache-status') === 'hit'
    }
  },
}

const open = await CLIENTS[name]()
const startedAt = performance.now()
const get = open()

async function timeOf(n, isHit, since = performance.now()) {
  if ((await get(`${origin}/${n}`)) !== isHit) throw new Error(`/${n} was ${isHit ? 'not ' : ''}a hit`)
  return performance.now() - since
}

let result = {}
if (task === 'fill') {
  let next = 0
  const fill = async () => {
    while (next < Number(size)) await get(`${origin}/${next++}`)
  }
  await Promise.all(Array.from({ length: 8 }, fill))
} else if (task === 'miss') result = { firstMiss: await timeOf(`new-${crypto.randomUUID()}`, false, startedAt) }
else {
  const firstHit = await timeOf(0, true, startedAt)
  const times = []
  for (let n = 0; n < 2 * HITS; n++) times.push(await timeOf((n * 7919) % Number(size), true))
  result = { firstHit, hit: median(times.slice(HITS)) }
}
process.send(result, () => process.exit())
