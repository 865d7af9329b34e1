import { createClient, undiciTransport } from 'shallot-http'

const [name, baseUrl, undici, ca] = process.argv.slice(2)
const { Agent } = await import(undici)
const dispatcher = new Agent({ allowH2: true, connect: { ca } })
const api = createClient({ baseUrl, transport: undiciTransport({ dispatcher }) })
const get = async (path) => (await api.get(path)).data

const scenarios = {
  async multiplex() {
    // Until one connection has agreed on HTTP/2, undici cannot know that it may be shared.
    await get('/first')
    return Promise.all(Array.from({ length: 10 }, (_, n) => get(`/held/${n}`)))
  },
  async stream() {
    const pieces = []
    for await (const piece of (await api.stream('/stream')).stream.pipeThrough(new TextDecoderStream())) {
      if (pieces.push(piece) === 1) await get('/release')
    }
    return pieces
  },
  async abort() {
    await get('/first')
    const controller = new AbortController()
    const outcome = api.get('/hang', { signal: controller.signal }).catch((error) => error)
    await get('/once-hanging')
    controller.abort('enough')
    return [await outcome, await get('/once-reset')]
  },
}

console.log(JSON.stringify(await scenarios[name]()))
await dispatcher.close()
