import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { run } from './installation.js'

/** Bundles a worker with Wrangler's export conditions, and runs it with no Node compatibility and only loopback. */
export async function runWorker(workerd: string, folder: string, scenario: string, url: string) {
  await build({
    entryPoints: [join(folder, 'worker.mjs')],
    outfile: join(folder, 'bundle.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd', 'worker', 'browser'],
  })
  const config = `
    using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (services = [
      (name = "main", worker = (
        modules = [(name = "bundle.js", esModule = embed "bundle.js")],
        compatibilityDate = "2025-01-01",
        bindings = [(name = "SCENARIO", text = "${scenario}"), (name = "URL", text = "${url}")],
        globalOutbound = "loopback",
      )),
      (name = "loopback", network = (allow = ["127.0.0.1/32"])),
    ]);`
  writeFileSync(join(folder, 'config.capnp'), config)
  return run(workerd, ['test', 'config.capnp'], { cwd: folder, timeout: 25_000 })
}
