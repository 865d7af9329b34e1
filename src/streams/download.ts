import { reporting } from '../client/helper-errors.js'
import { CLIENT_RULES } from '../client/option-rules.js'
import type { Client } from '../client/types.js'
import { InvalidRequestError } from '../errors/request.js'
import type { HttpResponse } from '../message/response.js'
import { mergeOptions } from '../options/read-options.js'
import type { HelperArgument, StreamOptions } from './call-options.js'
import { accepting } from './open.js'
import { Transfer } from './transfer.js'

/** What `download` resolves with. */
export interface DownloadResult {
  /** The size of the saved file, in bytes. */
  bytes: number
  /** The response, for its status and headers. Its body has been read. */
  response: HttpResponse<undefined>
}

/** The type of `download`, which is the same on every runtime. */
export type Download = <Options, Path extends string | URL>(
  client: Client<Options>,
  path: Path,
  destination: string | URL,
  ...options: HelperArgument<StreamOptions, Options, Path>
) => Promise<DownloadResult>

/** Takes one version of a body, in place of whatever it took before. It passes on a failure of `chunks`. */
export type Write = (chunks: AsyncIterable<Uint8Array>) => Promise<void>

/** A runtime's way to save. It calls `start` once it knows that it has somewhere to put the body. */
export type Save = (
  destination: string | URL,
  start: (write: Write) => Promise<HttpResponse<undefined>>,
) => Promise<DownloadResult>

export function downloadWith(save: Save): Download {
  async function run(client: Client, path: string | URL, destination: unknown, options: unknown) {
    if (!(destination instanceof URL) && (typeof destination !== 'string' || destination === '')) {
      throw new InvalidRequestError('download(): `destination` must be the path or name of a file')
    }
    const call = mergeOptions<StreamOptions>('download()', options, CLIENT_RULES, {})
    const transfer = new Transfer(client, path, { ...call, headers: accepting(call.headers, '*/*') })
    return save(destination, (write) => transfer.run(write))
  }
  return function download(client: Client, path: string | URL, destination: unknown, options?: unknown) {
    return reporting(client, path, options, (given) => run(client, path, destination, given))
  } as Download
}
