// A child process that serves one scenario on loopback, so that its CPU is charged to no client.
import { createServer } from 'node:http'
import { scenarios } from './scenarios.mjs'

const scenario = scenarios[process.argv[2]]
const body = Buffer.from(scenario.body)
const headers = { ...scenario.headers, 'content-length': body.length }

const server = createServer((_, response) => response.writeHead(200, headers).end(body))
// Connections must outlast the other clients' turns, or reconnecting would be measured too.
server.keepAliveTimeout = 600_000
server.listen(0, '127.0.0.1', () => process.send({ origin: `http://127.0.0.1:${server.address().port}` }))
process.on('disconnect', () => process.exit())
