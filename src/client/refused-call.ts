import { HttpHeaders, TOKEN } from '../message/headers.js'
import { HttpRequest } from '../message/request.js'
import { mergeOptions } from '../options/read-options.js'
import { Call } from '../pipeline/call.js'
import type { RequestOptions } from '../pipeline/client-options.js'
import { CallContext } from '../pipeline/context.js'
import { Scope } from '../pipeline/scope.js'
import { TripLog } from '../trip/trip-log.js'
import { type CallArguments, routeOf } from './build-request.js'
import type { Settings, Stack } from './settings.js'

/** The context of a call that was refused before it had a request, so that no hook has to check for one. */
export function refusedCall(settings: Settings, stack: Stack, args: CallArguments): CallContext {
  const options = mergeOptions<RequestOptions>('', { ...Object(args.options) }, {}, settings.options)
  const method = String(args.method ?? options.method ?? 'GET').toUpperCase()
  const request = new HttpRequest(TOKEN.test(method) ? method : 'GET', 'about:invalid', 'null', new HttpHeaders())
  const record = new TripLog(0)
  request.route = typeof args.path === 'string' || args.path instanceof URL ? routeOf(String(args.path)) : ''
  request.record = record
  return new CallContext(new Call(options, settings, stack, record), new Scope(Infinity, record, request), request)
}
