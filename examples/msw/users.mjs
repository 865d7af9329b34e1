import { createClient } from 'shallot-http'
import { retry } from 'shallot-http/retry'

/** The code under test. It takes client options, so that a test can choose the transport. */
export function usersApi(options) {
  const api = createClient(options).use(retry({ baseDelay: 10 }))
  return {
    find: async (id) => (await api.get('/users/:id', { params: { id } })).data,
    create: async (user) => (await api.post('/users', user)).data,
  }
}
