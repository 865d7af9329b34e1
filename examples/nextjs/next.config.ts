import type { NextConfig } from 'next'

// Otherwise Next.js takes the repository's lockfile, two folders up, for this app's.
export default { turbopack: { root: import.meta.dirname } } satisfies NextConfig
