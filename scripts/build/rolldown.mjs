// The settings that every bundle shares.
import { rolldown } from 'rolldown'
import { root } from '../packages.mjs'

export const EXTENSIONS = { esm: 'js', cjs: 'cjs' }

/** Gives the chunks of one bundle. */
export async function chunksOf({ transform, ...input }, { format, ...output }) {
  const build = await rolldown({
    cwd: root,
    // One bundle serves every runtime, so a library's build that needs nothing of Node's is the one to copy.
    platform: 'neutral',
    resolve: {
      conditionNames: ['browser', 'import'],
      mainFields: ['module', 'main'],
      extensionAlias: { '.js': ['.ts', '.js'] },
    },
    tsconfig: false,
    transform: { target: 'es2022', ...transform },
    // Otherwise an entry point imports chunks for their effects alone, and users' bundlers warn of that.
    treeshake: { moduleSideEffects: false },
    preserveEntrySignatures: 'strict',
    experimental: { attachDebugInfo: 'none' },
    checks: { pluginTimings: false },
    // Its wrappers would have V8 compile each copied CommonJS file at start, also one that never runs.
    optimization: { pifeForModuleWrappers: false },
    onLog(level, log, print) {
      print(log.code === 'UNRESOLVED_IMPORT' ? 'error' : level, log)
    },
    ...input,
  })
  try {
    const generated = await build.generate({
      format,
      entryFileNames: `[name].${EXTENSIONS[format]}`,
      chunkFileNames: `chunks/[name]-[hash].${EXTENSIONS[format]}`,
      comments: { legal: true, annotation: true, jsdoc: false },
      minify: false,
      minifyInternalExports: false,
      strict: true,
      ...output,
    })
    return generated.output.filter(({ type }) => type === 'chunk')
  } finally {
    await build.close()
  }
}
