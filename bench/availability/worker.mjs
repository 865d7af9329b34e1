// The process of one protocol's clients. They share it, so a busy machine holds them all up alike.
import { once } from 'node:events'
import { CLIENTS } from './clients.mjs'
import { load } from './load.mjs'

const { clients, seed, metricsPort, ...connection } = JSON.parse(process.argv[2])
const nextMessage = async () => (await once(process, 'message'))[0]

// Without its parent, nothing would bound this process.
process.on('disconnect', () => process.exit(1))
if (metricsPort) await (await import('./metrics.mjs')).serveMetrics(metricsPort)
process.send({})
while (true) {
  const { scenario, baseUrl } = await nextMessage()
  const made = clients.map((client) =>
    CLIENTS[client].create({
      ...connection,
      baseUrl,
      isMeasured: Boolean(metricsPort),
      headers: { authorization: 'Bearer one', 'x-client': client },
    }),
  )
  await Promise.all(made.map(({ send }) => send({ path: '/ready' })))
  const startAt = Date.now()
  process.send({ startAt })
  const calls = await Promise.all(made.map(({ send }) => load(send, scenario, { seed, startAt })))
  await Promise.all(made.map(({ close }) => close()))
  process.send({ calls })
}
