import { expect, test } from 'vitest'
import { run } from '../packaging/install.js'

const PROGRAM = `
import { checkMiddleware } from 'shallot-http/testing'
import { retry } from 'shallot-http/retry'

await checkMiddleware(retry)
const leaky = () => (ctx, next) => (setInterval(() => {}, 1000), next())
await checkMiddleware(leaky).catch((error) => console.log(error.message))`

test('it needs no test runner, and a leaked interval does not keep the process from ending', async () => {
  const { stdout, stderr } = await run(process.execPath, ['--input-type=module', '--eval', PROGRAM])
  expect(stdout).toMatch(/^The middleware breaks these rules:\n- leaks: a setInterval/)
  expect(stderr).toBe('')
})
