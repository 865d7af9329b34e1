import { execFile } from 'node:child_process'
import { existsSync } from 'node:fs'
import { cp, mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { onTestFinished } from 'vitest'
import { root } from '../../scripts/packages.mjs'

/** An install from git fetches the build tools and compiles, which takes long on a cold cache. */
export const INSTALL_TIMEOUT_MS = 300_000

/** The files that a tarball may hold. */
export const SHIPPED =
  /^(package\.json|LICENSE|docs\/.+|examples\/(bank-sdk\/[\w-]+\.ts|msw\/[\w.]+\.mjs|(hmac-middleware\/(src|test)|nextjs\/(app|lib)|react\/src)\/.+))$|^(middleware\/[\w-]+\/)?src\/.+\.ts$|(^|\/)README\.md$|(^|\/)dist\/.+(\.c?js(\.map)?|\.d\.c?ts)$|^middleware\/[\w-]+\/LICENSE$|dist\/THIRD-PARTY-LICENSES\.txt$/

/** Runs a program to its end and gives what it printed. A failure's message holds its output. */
export async function run(program: string, args: string[], cwd = root) {
  // A git hook exports GIT_DIR and GIT_INDEX_FILE, which would point a temporary repository at the real one.
  const inherited = Object.entries(process.env).filter(([name]) => !/^GIT_(DIR|INDEX_FILE|WORK_TREE)$/.test(name))
  // In the environment, so that it also reaches the npm that builds a git dependency.
  const env = { ...Object.fromEntries(inherited), npm_config_prefer_offline: 'true' }
  try {
    return await promisify(execFile)(program, args, { cwd, env, timeout: INSTALL_TIMEOUT_MS })
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error })
  }
}

/** An empty folder outside the checkout, removed when the test ends. */
export async function temporaryFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'shallot-'))
  onTestFinished(() => rm(folder, { recursive: true, force: true }))
  return folder
}

/** The URL of a new repository that holds the working tree, uncommitted work included, less what git ignores. */
export async function gitUrlOfWorkingTree() {
  const repository = await temporaryFolder()
  const { stdout } = await run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'])
  const files = stdout.split('\0').filter((file) => file && existsSync(join(root, file)))
  for (const file of files) await cp(join(root, file), join(repository, file))

  const settings = ['user.name=test', 'user.email=test@localhost', 'commit.gpgsign=false'].flatMap((s) => ['-c', s])
  await run('git', ['init', '--quiet'], repository)
  await run('git', ['add', '.'], repository)
  await run('git', [...settings, 'commit', '--quiet', '--message', 'Working tree'], repository)
  return `git+${pathToFileURL(repository)}`
}

/** A new project with `specs` (tarballs or git URLs) installed. Gives its folder. */
export async function projectWith(specs: string[]) {
  const project = await temporaryFolder()
  await writeFile(join(project, 'package.json'), '{ "private": true }')
  await run('npm', ['install', '--prefer-offline', '--engine-strict', '--no-audit', '--no-fund', ...specs], project)
  return project
}
