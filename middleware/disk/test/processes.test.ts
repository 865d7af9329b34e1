import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { entriesIn, sizeOf } from './files.js'
import { MAX_BYTES, setUp } from './workers.js'

const exec = (program, args) => promisify(execFile)(program, args, { timeout: 20_000 })
const run = async (args) => (await exec(process.execPath, args)).stdout.trim()

test("a script that exits at once has stored its entry, and another's write invalidates it", async () => {
  const { argsOf } = await setUp()
  expect([await run(argsOf('get')), await run(argsOf('get'))]).toEqual(['miss 0', 'hit 0'])
  await run(argsOf('put'))
  expect(await run(argsOf('get'))).toBe('miss 1')
})

test('four processes that write at once leave the folder within maxBytes', async () => {
  const { argsOf, folder } = await setUp()
  await Promise.all(Array.from({ length: 4 }, () => run(argsOf('fill'))))
  expect(sizeOf(folder)).toBeLessThanOrEqual(MAX_BYTES)
  expect(sizeOf(folder)).toBeGreaterThan(MAX_BYTES / 2)
})

test('the store keeps no process alive', async () => {
  const { argsOf, folder } = await setUp()
  await run(argsOf('get'))
  await run(argsOf('clear'))
  expect(entriesIn(folder)).toEqual([])
})

test.skipIf(process.platform === 'win32')(
  'a disk that refuses writes fails no call, and loses no invalidation',
  async () => {
    const { argsOf, folder } = await setUp()
    const cramped = (blocks, task) =>
      exec('sh', ['-c', `ulimit -f ${blocks} && exec "$@"`, 'sh', process.execPath, ...argsOf(task)])
    await run(argsOf('get'))
    await cramped(0, 'put')
    expect(await cramped(20, 'get')).toMatchObject({ stdout: 'miss 1\n', stderr: expect.stringContaining('EFBIG') })
    expect(entriesIn(folder)).toEqual([])
    expect([await run(argsOf('get')), await run(argsOf('get'))]).toEqual(['miss 1', 'hit 1'])
  },
)
