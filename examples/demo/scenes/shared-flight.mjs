import { dedupe } from 'shallot-http/dedupe'
import { reply } from '../api.mjs'

export const title = 'Three identical calls at once: dedupe() makes one trip'

export const routes = {
  'GET /prices': reply(200, { shallots: 3 }),
}

export async function play({ clientWith }) {
  const api = clientWith(dedupe())
  await Promise.all([api.get('/prices'), api.get('/prices'), api.get('/prices')])
}
