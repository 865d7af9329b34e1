import { vi } from 'vitest'
import '../behaviour/redirects.test.js'
import '../behaviour/request-bodies.test.js'
import '../behaviour/response-bodies.test.js'
import '../behaviour/time.test.js'
import '../behaviour/uploads.test.js'

// The suite that every transport must pass, with HTTP/2 on both sides.
vi.mock('../../support/server.js', async (original) => {
  const { serve, serveRaw } = await import('../../support/http2.js')
  return { ...(await original()), serve, serveRaw }
})
vi.mock('../../support/transports.js', async () => {
  const { http2Transport } = await import('../../support/http2.js')
  return { transports: [{ name: 'http2', transport: () => http2Transport() }] }
})
