import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'

export const pathsIn = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name))
export const filesIn = (folder) => pathsIn(folder).filter((path) => statSync(path).isFile())
export const entriesIn = (folder) => filesIn(folder).filter((path) => path.endsWith('.shallot'))
export const sizeOf = (folder) => filesIn(folder).reduce((sum, path) => sum + statSync(path).size, 0)

export const filed = (...labels: string[]) => ({ labels, keepFor: 60_000 })
export const entryOf = (bytes: number) => ({ body: new Uint8Array(bytes).fill(7) })
