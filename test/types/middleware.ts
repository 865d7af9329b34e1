import { compose, createClient } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { retry } from 'shallot-http/retry'

createClient()
  .use(retry())
  .use(cache())
  .get('/', { retry: false, cache: { ttl: 1000 } })
createClient()
  .use(compose([cache(), retry()]))
  .get('/', { retry: { retries: 1 }, cache: 'no-cache' })

const cached = createClient().use(cache())
// @ts-expect-error: retry() is not installed
cached.get('/', { retry: false })
// @ts-expect-error: not a mode
cached.get('/', { cache: 'sometimes' })
// @ts-expect-error: the factory must be called
createClient().use(retry)
