// Flushes, or makes writes and prints each one that is reported as queued.
import { createClient } from 'shallot-http'
import { offline, QueuedError } from 'shallot-http/offline'
import { fileStore } from 'shallot-http/offline/file'

const [baseUrl, path, job] = process.argv.slice(2)
const queue = offline({ store: fileStore(path), owner: 'ada' })
const api = createClient({ baseUrl }).use(queue)

if (job === 'flush') await queue.flush(api)
else {
  for (let count = 0; count < 200; count++) {
    const error = await api.post('/', `${job}${count}`).catch((error) => error)
    if (error instanceof QueuedError) console.log(`${job}${count}`)
  }
}
