import { type ClientOptions, createClient, HttpResponse, type HttpResponseInit } from 'shallot-http'

/** A client whose transport answers by itself. `response.request` shows what would have been sent. */
export function canned(options: ClientOptions = {}, answer: HttpResponseInit = {}) {
  return createClient({ baseUrl: 'https://api.test/v1', transport: async () => new HttpResponse(answer), ...options })
}
