// What each runtime runs. A scenario returns what it saw, and the test judges that.
import { createClient, NetworkError } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { dedupe } from 'shallot-http/dedupe'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'

// At module level, where workerd refuses timers, I/O and random numbers.
const api = createClient()
  .use(auth({ token: 'old', refresh: () => 'new' }))
  .use(cache())
  .use(dedupe())
  .use(retry({ baseDelay: 1 }))
  .use(retryAfter())
  .use(circuitBreaker())

const summary = ({ data, meta }) => ({ data, ...meta })

const scenarios = {
  twice: async (url) => [summary(await api.get(url)), summary(await api.get(url))],
  together: async (url) => (await Promise.all([api.get(url), api.get(url)])).map(summary),
  post: async (url) => (await api.post(url, { name: 'Zoë' })).data,
  async redirect(url) {
    const response = await api.get(url, { headers: { 'x-api-key': 'secret' } })
    return { data: response.data, url: response.url, redirected: response.redirected }
  },
  failure: (url) =>
    api.get(url, { retry: { retries: 1 } }).catch((error) => ({
      isNetworkError: error instanceof NetworkError,
      attempts: error.attempts,
      sent: error.sent,
    })),
  timeout: (url) => api.get(url, { timeout: 50 }).catch(({ name }) => name),
  async transport(url) {
    const original = globalThis.fetch
    let used = 'undici'
    globalThis.fetch = (...args) => {
      used = 'fetch'
      return original(...args)
    }
    await api.get(url)
    return used
  },
}

export async function report(name, url) {
  console.log(JSON.stringify(await scenarios[name](url)))
}
