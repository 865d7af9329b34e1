import { cache } from 'shallot-http/cache'
import { retry } from 'shallot-http/retry'
import { reply } from '../api.mjs'

export const title = 'cache() answers a repeated call, until a write makes its copy out of date'

const user = { name: 'Ada' }

export const routes = {
  'GET /users/7': reply(200, user, { 'cache-control': 'max-age=60' }),
  'PATCH /users/7': (exchange) => reply(200, Object.assign(user, JSON.parse(exchange.body)))(exchange),
}

export async function play({ clientWith }) {
  const api = clientWith(cache(), retry())
  await api.get('/users/7')
  await api.get('/users/7')
  await api.patch('/users/7', { name: 'Grace' })
  await api.get('/users/7')
}
