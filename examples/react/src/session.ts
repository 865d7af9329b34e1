import { createClient } from 'shallot-http'

/** The token lives in memory. After a reload, an HttpOnly cookie gets a new one. */
export const session: { token?: string } = {}

// With no layers: `auth()` is waiting for this call, and the cookie can be spent only once.
const bare = createClient({ baseUrl: '/api' })

export async function refresh() {
  const { data } = await bare.post<{ token: string }>('refresh')
  session.token = data.token
  return data.token
}
