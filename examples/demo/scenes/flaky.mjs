import { cache } from 'shallot-http/cache'
import { retry } from 'shallot-http/retry'
import { hangUp, inTurn, reply } from '../api.mjs'

export const title = 'A 503, then a dropped connection: retry() backs off and gets through'

export const routes = {
  'GET /forecast': inTurn(reply(503, { message: 'warming up' }), hangUp, reply(200, { sky: 'clear' })),
}

export async function play({ clientWith }) {
  await clientWith(cache(), retry()).get('/forecast')
}
