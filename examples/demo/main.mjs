// `npm start`: plays each scene against its own misbehaving API on loopback.
import { createClient } from 'shallot-http'
import { startApi } from './api.mjs'
import * as caching from './scenes/caching.mjs'
import * as flaky from './scenes/flaky.mjs'
import * as rateLimited from './scenes/rate-limited.mjs'
import * as unsafeWrite from './scenes/unsafe-write.mjs'
import { startTimeline } from './timeline.mjs'

// A scene exports a `title`, its API's `routes`, and `play`.
for (const scene of [flaky, rateLimited, unsafeWrite, caching]) {
  console.log(`\n${scene.title}`)
  const api = await startApi(scene.routes)
  const { calls, trips, printFailure } = startTimeline()
  const base = createClient({ baseUrl: api.url })
  const clientWith = (...layers) =>
    [calls, ...layers, trips].reduce((client, layer) => client.use(layer), base.extend())
  try {
    await scene.play({ clientWith, printFailure })
  } finally {
    await base.close()
    api.close()
  }
}
