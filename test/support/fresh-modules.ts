import { vi } from 'vitest'

// Files that share a process each get their own copy of the source, so none depends on which ran before it.
vi.resetModules()
