import { mkdtempSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { releaseChild, replyOf, startChild } from '../child.mjs'
import { PROTOCOLS, WARM_UP } from './scenarios.mjs'
import { startService } from './service.mjs'

const WORKER = fileURLToPath(new URL('worker.mjs', import.meta.url))

/** Gives a function that plays a scenario on `protocol`: new clients call a new service, all at the same time. */
export async function setStage(protocol, { clients, seed, program, folder, tls, metricsPort }) {
  const port = metricsPort && metricsPort + PROTOCOLS.indexOf(protocol)
  const given = { clients, seed, ca: readFileSync(tls.cert, 'utf8'), http2: protocol === 'HTTP/2.0', metricsPort: port }
  const worker = startChild(process.execPath, [WORKER, JSON.stringify(given)])
  const reply = () => replyOf(worker, `The clients on ${protocol}`)

  async function play(scenario) {
    const service = await startService({
      program,
      tls,
      folder: mkdtempSync(join(folder, 'play-')),
      ...scenario.service,
    })
    worker.send({ scenario, baseUrl: service.urls[protocol] })
    const { startAt } = await reply()
    const [{ calls }] = await Promise.all([reply(), befall(service, scenario.events, startAt)])
    await service.close()

    const logged = service.requests()
    const recordOf = (client, index) => {
      const requests = logged.filter((request) => request.client === client)
      const stray = requests.find((request) => request.protocol !== protocol)
      if (stray) throw new Error(`${client} spoke ${stray.protocol}, not ${protocol}`)
      return [client, { calls: calls[index], requests, outage: service.outages[0] }]
    }
    return Object.fromEntries(clients.map(recordOf))
  }

  await reply()
  releaseChild(worker)
  await play(WARM_UP)
  return play
}

/** One at a time, so that events which a busy machine has delayed do not overlap. */
async function befall(service, events, startAt) {
  for (const event of events) {
    await sleep(Math.max(startAt + event.at - Date.now(), 1))
    await service[event.action](event)
  }
}
