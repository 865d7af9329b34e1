import fc from 'fast-check'
import { afterEach, vi } from 'vitest'

// One seed, so that a failure repeats. SEED=123 explores another.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20_261_221) })

afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
  vi.unstubAllEnvs()
  vi.unstubAllGlobals()
})
