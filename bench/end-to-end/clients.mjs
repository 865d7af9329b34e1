/**
 * Each entry takes the server's origin and gives a function from a path to its parsed body. Each imports its own
 * library, so that a process holds only the client that it measures.
 */
export const clients = {
  async 'raw dispatch'(origin) {
    const { Agent } = await import('undici')
    const agent = new Agent()
    return (path) =>
      new Promise((resolve, reject) => {
        const chunks = []
        agent.dispatch(
          { origin, path, method: 'GET' },
          {
            onRequestStart() {},
            onResponseStart() {},
            onResponseData: (_, chunk) => chunks.push(chunk),
            onResponseEnd: () =>
              resolve(JSON.parse((chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)).toString())),
            onResponseError: (_, error) => reject(error),
          },
        )
      })
  },

  async 'undici.request()'(origin) {
    const { Agent, request } = await import('undici')
    const dispatcher = new Agent()
    return async (path) => (await request(origin + path, { dispatcher })).body.json()
  },

  async 'shallot, bare'(origin) {
    const { createClient } = await import('shallot-http')
    const client = createClient({ baseUrl: origin })
    return async (path) => (await client.get(path)).data
  },
}

/** The clients that the others are compared with. */
export const baselines = ['raw dispatch', 'undici.request()']
