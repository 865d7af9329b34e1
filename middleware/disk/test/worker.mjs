import { createClient } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { diskStore } from 'shallot-http/disk'

const [task, folder, baseUrl, maxBytes] = process.argv.slice(2)
const layer = cache({ store: diskStore(folder, { maxBytes: Number(maxBytes) }) })
const api = createClient({ baseUrl }).use(layer)

if (task === 'clear') await layer.clear()
else if (task === 'fill') for (let n = 0; n < 40; n++) await api.get(`/${crypto.randomUUID().slice(0, 4)}`)
else if (task === 'churn') {
  // Prints `ready`, and then only what is wrong.
  for (let n = 0; n < 5000; n++) {
    const path = `/${Math.floor(Math.random() * 40)}`
    const least = n % 5 === 4 ? (await api.put(path)).data : 0
    const { data } = await api.get(path)
    const isRight = data.version >= least && data.text === `${path}@${data.version};`.repeat(4000)
    if (!isRight) console.log(`wrong: ${path} at ${data.version}, after a write of ${least}`)
    if (n === 0) console.log('ready')
  }
} else {
  const { meta, data } = await api[task]('/1')
  console.log(meta.cache, data.version)
  process.exit()
}
