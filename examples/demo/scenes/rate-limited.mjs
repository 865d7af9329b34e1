import { retry } from 'shallot-http/retry'
import { inTurn, reply } from '../api.mjs'

export const title = 'The server asks for a pause: retry() does not come back early'

export const routes = {
  'GET /report': inTurn(reply(429, { message: 'slow down' }, { 'retry-after': '1' }), reply(200, { rows: 42 })),
}

export async function play({ clientWith }) {
  await clientWith(retry()).get('/report')
}
