// Usage: node run.js AGENT CALLS SETTINGS. Starts the agent before anything else loads, as its manual asks.
const [name, calls, json] = process.argv.slice(2)
const settings = JSON.parse(json)

const { start } = await import(`./${name}.js`)
const agent = start(settings.collector)
const { makeCalls } = await import(calls)
await agent.inSpan(() => makeCalls(settings))
await agent.flush()
