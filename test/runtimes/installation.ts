import { execFile } from 'node:child_process'
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { afterAll, beforeAll, describe, test } from 'vitest'

export const run = promisify(execFile)
export const here = fileURLToPath(new URL('.', import.meta.url))
const root = join(here, '../..')

/**
 * A suite that needs `file` from this folder's own install, and is given its path. Without it the suite skips by name,
 * or installs the folder under CI=true. Use it from one test file only, so that two installs never run at once.
 */
export function describeInstalled(file: string, title: string, suite: (path: string) => void) {
  const path = join(here, 'node_modules', file)
  describe(title, () => {
    if (!existsSync(path) && process.env.CI !== 'true') {
      return test.skip(`needs ${file}: run \`npm ci\` in test/runtimes`)
    }
    beforeAll(async () => {
      if (!existsSync(path)) await run('npm', ['ci', '--no-audit', '--no-fund'], { cwd: here, timeout: 590_000 })
      if (!existsSync(path)) throw new Error(`\`npm ci\` in test/runtimes did not install ${file}`)
    }, 600_000)
    suite(path)
  })
}

/**
 * A folder with the programs beside this file, and the build under its node_modules. It is a copy, since runtimes
 * follow a link and then treat the files as the project's own rather than as a package's.
 */
export function useProject() {
  const project = { folder: '' }
  beforeAll(() => {
    project.folder = mkdtempSync(join(tmpdir(), 'shallot-runtimes-'))
    const modules = join(project.folder, 'node_modules')
    const built = readdirSync(join(root, 'middleware')).map((name) => `middleware/${name}/dist`)
    for (const path of ['package.json', 'dist', ...built.filter((path) => existsSync(join(root, path)))]) {
      cpSync(join(root, path), join(modules, 'shallot-http', path), { recursive: true })
    }
    copyDependencies(root, modules)
    cpSync(join(here, 'programs'), project.folder, { recursive: true })
    writeFileSync(join(project.folder, 'package.json'), '{ "type": "module", "dependencies": { "shallot-http": "*" } }')
  })
  afterAll(() => rmSync(project.folder, { recursive: true, force: true }))
  return project
}

function copyDependencies(owner: string, modules: string) {
  const { dependencies = {} } = JSON.parse(readFileSync(join(owner, 'package.json'), 'utf8'))
  for (const name of Object.keys(dependencies)) {
    const source = join(root, 'node_modules', name)
    if (existsSync(join(modules, name)) || !existsSync(source)) continue
    cpSync(source, join(modules, name), { recursive: true })
    copyDependencies(source, modules)
  }
}
