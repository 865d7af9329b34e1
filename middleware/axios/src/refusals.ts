import { AxiosError, type InternalAxiosRequestConfig } from 'axios'
import { isLikeBrowser, pageUrl } from './runtime.js'

const CONNECTIONS = 'Set up connections on the client, with `transport: undiciTransport(options)`'

/** What no call can have, and what to do about it. */
const REMEDIES: Readonly<Record<string, string>> = {
  httpAgent: CONNECTIONS,
  httpsAgent: CONNECTIONS,
  proxy: CONNECTIONS,
  socketPath: CONNECTIONS,
  lookup: CONNECTIONS,
  family: CONNECTIONS,
  http2Options: CONNECTIONS,
  transport: CONNECTIONS,
  insecureHTTPParser: "Give this call axios's own adapter",
  maxRate: "Give this call axios's own adapter",
  beforeRedirect: 'Set `maxRedirects: 0`, and follow the redirect yourself',
}

/** Shallot's options that would undo the adapter's work, and what axios has for each. */
const COUNTERPARTS: Readonly<Record<string, string>> = {
  method: 'method',
  body: 'data',
  headers: 'headers',
  signal: 'signal',
  responseType: 'responseType',
  throwHttpErrors: 'validateStatus',
  schema: 'transformResponse',
  parseJson: 'transformResponse',
  stringifyJson: 'transformRequest',
  charset: 'responseEncoding',
}

export function refusal(config: InternalAxiosRequestConfig, name: string, remedy: string): AxiosError {
  return new AxiosError(`axiosAdapter() cannot honour \`${name}\`. ${remedy}`, 'ERR_BAD_OPTION', config)
}

/** Throws for the first option that would otherwise be ignored. */
export function refuseUnsupported(config: InternalAxiosRequestConfig): void {
  const refuse = (name: string, remedy: string): never => {
    throw refusal(config, name, remedy)
  }
  for (const [name, remedy] of Object.entries(REMEDIES)) if (Reflect.get(config, name)) refuse(name, remedy)
  for (const [name, counterpart] of Object.entries(COUNTERPARTS)) {
    if (config.shallot?.[name] !== undefined) refuse(`shallot.${name}`, `Use axios's \`${counterpart}\``)
  }
  for (const name of ['fetch', 'Request', 'Response'] as const) {
    if (config.env?.[name]) refuse(`env.${name}`, 'Give the client `transport: fetchTransport({ fetch })`')
  }
  if (Number(config.httpVersion ?? 1) !== 1) refuse('httpVersion', CONNECTIONS)
  if (config.proxy === false && hasProxyVariable()) {
    refuse('proxy: false', 'Remove it, and give the client `transport: undiciTransport({ proxy: false })`')
  }
  if (config.maxRedirects !== undefined && pageUrl()) refuse('maxRedirects', 'A browser follows redirects by itself')
  if (config.responseType === 'formdata') refuse("responseType: 'formdata'", "Ask for 'arraybuffer', and parse that")
  if (config.responseType === 'stream' && !isLikeBrowser() && !process.getBuiltinModule) {
    refuse("responseType: 'stream'", 'It needs `process.getBuiltinModule`, which Node 21 and 22.0 to 22.2 lack')
  }
  if (config.responseEncoding && isLikeBrowser() && !/^utf-?8$/i.test(config.responseEncoding)) {
    refuse('responseEncoding', "Ask for 'arraybuffer', and decode that")
  }
}

/** Without one, a connection is direct anyway. */
function hasProxyVariable(): boolean {
  return Object.entries(globalThis.process?.env ?? {}).some(
    ([name, value]) => value && /^(https?|all)_proxy$/i.test(name),
  )
}
