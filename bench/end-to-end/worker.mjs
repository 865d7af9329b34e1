// A child process that holds one client, and takes a turn whenever it is told to.
import { clients } from './clients.mjs'
import { scenarios } from './scenarios.mjs'

const [scenarioName, clientName, origin] = process.argv.slice(2)
const { inFlight, path, isRight } = scenarios[scenarioName]
const call = await clients[clientName](origin)
let sent = 0

async function takeTurn(requests) {
  const end = sent + requests
  const lane = async () => {
    while (sent < end) {
      if (!isRight(await call(path(sent++)))) throw new Error(`${clientName} gave a wrong body`)
    }
  }
  const start = performance.now()
  const before = process.cpuUsage()
  await Promise.all(Array.from({ length: inFlight }, lane))
  const { user, system } = process.cpuUsage(before)
  return { cpuMicros: (user + system) / requests, perSecond: (requests * 1000) / (performance.now() - start) }
}

process.on('message', async ({ requests }) => process.send(await takeTurn(requests)))
process.on('disconnect', () => process.exit())
process.send('ready')
