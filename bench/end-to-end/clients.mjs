import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { JSON_CONTENT, viaDispatch, viaRequest } from './undici-clients.mjs'

/** The commit of the earlier release that the working tree is measured against, and where it is built. */
export const RELEASE = '6e1ddf3'
export const RELEASE_FOLDER = new URL(`../releases/${RELEASE}/`, import.meta.url)

/** The full-featured clients that Shallot is most often chosen against. */
export const RIVALS = ['ky', 'got', 'axios']

const fromWorkingTree = (name) => import(name)
const fromRelease = (name) =>
  import(pathToFileURL(createRequire(new URL('package.json', RELEASE_FOLDER)).resolve(name)))
const latestUndici = () => import('undici')
const shallotsUndici = () => createRequire(new URL('../../package.json', import.meta.url))('undici')

/**
 * Each `create` gives `get(path)` and `post(path, value)`, which resolve to the parsed body. Each imports its own
 * library, so that a process holds only the client that it measures. `isPeer`: it needs bench/'s own install.
 * `isRelease`: it needs the earlier release's build. `hasHttp2`: it has an option for HTTP/2, or uses it by default.
 */
export const clients = {
  dispatch: { label: 'raw dispatch', isPeer: true, hasHttp2: true, create: viaDispatch(latestUndici) },
  dispatch7: { label: 'raw dispatch, undici 7', create: viaDispatch(shallotsUndici) },
  request: { label: 'undici.request()', isPeer: true, hasHttp2: true, create: viaRequest(latestUndici, []) },
  'undici-cache': {
    label: 'undici, cache alone',
    isPeer: true,
    caches: true,
    onlyForHits: true,
    create: viaRequest(latestUndici, ['cache']),
  },
  interceptors: {
    label: 'undici, three interceptors',
    isPeer: true,
    caches: true,
    // The last is outermost, so this is the order of Shallot's layers.
    create: viaRequest(latestUndici, ['retry', 'deduplicate', 'cache']),
  },
  bare: { label: 'Shallot, bare', isOurs: true, hasHttp2: true, create: bareShallot(fromWorkingTree) },
  six: {
    label: 'Shallot, all six',
    isOurs: true,
    hasHttp2: true,
    caches: true,
    create: shallotWithAllSix(fromWorkingTree),
  },
  'release-bare': { label: `Shallot at ${RELEASE}, bare`, isRelease: true, create: bareShallot(fromRelease) },
  'release-six': {
    label: `Shallot at ${RELEASE}, all six`,
    isRelease: true,
    caches: true,
    create: shallotWithAllSix(fromRelease),
  },
  fetch: { label: 'fetch', create: builtInFetch },
  ofetch: { label: 'ofetch', isPeer: true, create: ofetch },
  wretch: { label: 'wretch', isPeer: true, create: wretch },
  ky: { label: 'ky', isPeer: true, create: ky },
  axios: { label: 'axios', isPeer: true, hasHttp2: true, create: axios },
  got: { label: 'got', isPeer: true, hasHttp2: true, create: got },
}

const dataOf = (response) => response.data
const jsonOf = (response) => response.json()

function viaData(client) {
  return { get: (path) => client.get(path).then(dataOf), post: (path, body) => client.post(path, body).then(dataOf) }
}

function viaJson(client) {
  return { get: (url) => client.get(url).json(), post: (url, json) => client.post(url, { json }).json() }
}

function newShallot({ createClient, undiciTransport }, { origin, protocol }) {
  return createClient({ baseUrl: origin, ...(protocol === 'http2' && { transport: undiciTransport({ http2: true }) }) })
}

function bareShallot(load) {
  return async (target) => viaData(newShallot(await load('shallot-http'), target))
}

function shallotWithAllSix(load) {
  return async (target) => {
    const entries = ['', '/auth', '/cache', '/dedupe', '/retry', '/retry-after', '/circuit-breaker']
    const [core, ...modules] = await Promise.all(entries.map((entry) => load(`shallot-http${entry}`)))
    const { auth, cache, dedupe, retry, retryAfter, circuitBreaker } = Object.assign({}, ...modules)
    const client = newShallot(core, target)
      .use(auth({ token: 'first-token', refresh: () => 'second-token' }))
      .use(cache())
      .use(dedupe())
      .use(retry())
      .use(retryAfter())
      .use(circuitBreaker())
    return viaData(client)
  }
}

function builtInFetch({ origin }) {
  return {
    get: (path) => fetch(origin + path).then(jsonOf),
    post: (path, body) =>
      fetch(origin + path, { method: 'POST', headers: JSON_CONTENT, body: JSON.stringify(body) }).then(jsonOf),
  }
}

async function ofetch({ origin }) {
  const client = (await import('ofetch')).ofetch.create({ baseURL: origin })
  return { get: (path) => client(path), post: (path, body) => client(path, { method: 'POST', body }) }
}

async function wretch({ origin }) {
  const client = (await import('wretch')).default(origin)
  return { get: (path) => client.get(path).json(), post: (path, body) => client.post(body, path).json() }
}

async function ky({ origin }) {
  return viaJson((await import('ky')).default.create({ baseUrl: origin }))
}

async function axios({ origin, protocol }) {
  const options =
    protocol === 'http2'
      ? { httpVersion: 2, http2Options: { sessionTimeout: 600_000 } }
      : { [`${protocol}Agent`]: await keepAliveAgent(protocol) }
  return viaData((await import('axios')).default.create({ baseURL: origin, ...options }))
}

async function got({ origin, protocol }) {
  const options = protocol === 'http2' ? { http2: true } : { agent: { [protocol]: await keepAliveAgent(protocol) } }
  const { get, post } = viaJson((await import('got')).default.extend(options))
  return { get: (path) => get(origin + path), post: (path, body) => post(origin + path, body) }
}

/** Node's global agent would close a connection after 5 idle seconds, and keep only 256 between turns. */
async function keepAliveAgent(protocol) {
  const { Agent } = await import(`node:${protocol}`)
  return new Agent({ keepAlive: true, maxFreeSockets: Number.POSITIVE_INFINITY })
}
