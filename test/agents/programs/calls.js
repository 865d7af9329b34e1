import { createClient, undiciTransport } from 'shallot-http'
import { sse } from 'shallot-http/streams'
import { telemetry } from 'shallot-http/telemetry'

const ignore = () => {}

/** Each path is /PROTOCOL/CASE, by which the test finds the request and its spans. */
export async function makeCalls({ servers, closed, silent, ca }) {
  for (const [protocol, origin] of Object.entries(servers)) {
    const options = protocol === 'http2' ? { transport: undiciTransport({ http2: true, tls: { ca } }) } : {}
    const api = createClient({ baseUrl: `${origin}/${protocol}`, ...options })

    await Promise.all([api.get('/first'), api.get('/second')])
    await api.post('/post', { body: 'text' })
    await api.extend().use(telemetry()).get('/telemetry')
    await api.get('/own', { headers: { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` } })

    const caller = new AbortController()
    const onDownloadProgress = () => caller.abort(new Error('changed my mind'))
    await api.get('/endless-abort', { signal: caller.signal, onDownloadProgress }).catch(ignore)
    for await (const _ of sse(api, '/endless-sse')) break

    await api.get('/endless-timeout', { timeout: 300 }).catch(ignore)
    await api.get('/cut').catch(ignore)
    await api.get('/refused', { baseUrl: `${closed}/${protocol}` }).catch(ignore)

    const impatient = new AbortController()
    setTimeout(() => impatient.abort(), 50)
    await api.get('/connecting', { baseUrl: `${silent}/${protocol}`, signal: impatient.signal }).catch(ignore)
    await api.close()
  }
}
