import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'

const script = fileURLToPath(new URL('heap.mjs', import.meta.url))
/** Less than one small object kept for each call. */
const NOISE = 2 * 2 ** 20

// Tables of origins and users hold thousands, so those workloads get longer to fill them.
test.for([
  { workload: 'urls', from: 10_000 },
  { workload: 'origins', from: 50_000 },
  { workload: 'users', from: 50_000 },
])(
  'with all six, the heap is flat between $from and 100,000 distinct $workload, and the process then exits',
  { timeout: 180_000 },
  async ({ workload, from }, { annotate }) => {
    const command = ['--expose-gc', script, workload, String(from)]
    const { stdout, stderr } = await promisify(execFile)(process.execPath, command, { timeout: 170_000 })
    await annotate(stdout)
    const { early, late, trips } = JSON.parse(stdout)
    expect(stderr).toBe('')
    expect(trips).toBeGreaterThanOrEqual(100_000)
    expect(late - early).toBeLessThan(NOISE)
  },
)
