import { availableParallelism } from 'node:os'
import { fileURLToPath } from 'node:url'
import { configDefaults, defineConfig } from 'vitest/config'

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

/**
 * These take turns in a few processes, since starting one costs more than most of their tests do. A folder that mocks a
 * module, patches Node or leaves something running does not belong here.
 */
const QUICK = [
  'test/{client,errors,kit,notes,paginate,pipeline,promises,sdk,streams}/**/*.test.ts',
  'middleware/{auth,balance,cache,circuit-breaker,cookies,debug,dedupe,hedge,limit,logger}/test/**/*.test.ts',
  'middleware/{retry,retry-after,sigv4,standard,transform}/test/**/*.test.ts',
]

/** `npm run test:slow`: each of these installs or publishes the package, moves gigabytes, or makes calls or processes in bulk. */
const SLOW = [
  'middleware/disk/test/kills.test.ts',
  'test/packaging/{bench,install,libraries,release,third-party}.test.ts',
  'test/stack/{heap,load}.test.ts',
  'test/transport/process.test.ts',
]

export default defineConfig({
  resolve: {
    // Tests import the public entry points by name, and get their source. Child processes get the build.
    alias: [
      { find: /^shallot-http$/, replacement: here('src/node.ts') },
      { find: /^shallot-http\/streams$/, replacement: here('src/streams/node.ts') },
      { find: /^shallot-http\/(kit|paginate|sdk|testing)$/, replacement: here('src/$1/index.ts') },
      { find: /^shallot-http\/offline\/file$/, replacement: here('middleware/offline/src/file.ts') },
      { find: /^shallot-http\/([\w-]+)$/, replacement: here('middleware/$1/src/index.ts') },
    ],
  },
  test: {
    setupFiles: ['test/support/setup.ts'],
    testTimeout: 30_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 10_000 } },
    // At any moment some files are waiting for a socket, a timer or another program.
    maxWorkers: availableParallelism() + 2,
    // Projects start in the order of their names, so the short files fill the gaps beside the last long ones.
    projects: [
      {
        extends: true,
        test: {
          name: 'isolated',
          include: [
            'test/**/*.test.ts',
            'middleware/*/test/**/*.test.ts',
            'examples/msw/*.test.mjs',
            'examples/bank-sdk/**/*.test.ts',
            'examples/getting-started/*.test.ts',
          ],
          // Users' projects, which `npm run check:setups` runs outside the checkout.
          exclude: [...configDefaults.exclude, 'test/setups/**', ...QUICK, ...SLOW],
        },
      },
      {
        extends: true,
        test: { name: 'quick', include: QUICK, isolate: false, setupFiles: ['test/support/fresh-modules.ts'] },
      },
      { extends: true, test: { name: 'slow', include: SLOW } },
    ],
  },
})
