import { auth } from 'shallot-http/auth'
import { reply } from '../api.mjs'

export const title = 'The token has expired: auth() refreshes it and replays the call'

export const routes = {
  'GET /me': (exchange) => {
    const isValid = exchange.request.headers.authorization === 'Bearer fresh'
    return (isValid ? reply(200, { name: 'Ada' }) : reply(401, { message: 'token expired' }))(exchange)
  },
  'POST /token': reply(200, { token: 'fresh' }),
}

export async function play({ clientWith }) {
  const refresh = async () => (await api.post('/token', {}, { auth: false })).data.token
  const api = clientWith(auth({ token: 'expired', refresh }))
  await api.get('/me')
  await api.get('/me')
}
