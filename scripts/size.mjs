// `npm run size -- [--write]`: what each import adds to a browser bundle, and what the package unpacks to.
// Fails if one is past its budget. A budget is there to catch an accident, so give it about 5% of slack.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { table } from '../bench/table.mjs'
import { pack, root } from './packages.mjs'

const CORE = "export { createClient } from 'shallot-http'\n"
const SIX = ['auth', 'cache', 'dedupe', 'retry', 'retry-after', 'circuit-breaker']
const PEERS = ['ky', 'axios']
const UNPACKED_BUDGET_MB = 5.1
const budgets = JSON.parse(readFileSync(join(root, 'scripts/size-budgets.json'), 'utf8'))

async function kilobytesOf(contents) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: root },
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    write: false,
  })
  return gzipSync(outputFiles[0].contents, { level: 9 }).length / 1000
}

const core = await kilobytesOf(CORE)
const rows = [['Import', 'kB', 'Budget']]
for (const [name, budget] of Object.entries(budgets)) {
  const entries = name === 'createClient' ? [] : name === 'all six' ? SIX : name.split(' and ')
  const whole = await kilobytesOf(CORE + entries.map((entry) => `export * from 'shallot-http/${entry}'\n`).join(''))
  const size = entries.length > 0 ? whole - core : core
  rows.push([name, `${entries.length > 0 ? '+' : ''}${size.toFixed(1)}`, String(budget)])
  if (size > budget) {
    console.error(`${name} is ${size.toFixed(2)} kB, past its budget of ${budget} kB in scripts/size-budgets.json`)
    process.exitCode = 1
  }
}
for (const peer of PEERS) {
  const { version } = JSON.parse(readFileSync(join(root, 'node_modules', peer, 'package.json'), 'utf8'))
  const size = await kilobytesOf(`export { default } from '${peer}'`)
  rows.push([`${peer} ${version}, for comparison`, size.toFixed(1), ''])
}
console.log(table(rows))

const folder = mkdtempSync(join(tmpdir(), 'shallot-size-'))
const [{ unpackedSize }] = await pack(folder, []).finally(() => rmSync(folder, { recursive: true }))
console.log(`The package unpacks to ${(unpackedSize / 1e6).toFixed(2)} MB`)
if (unpackedSize > UNPACKED_BUDGET_MB * 1e6) {
  console.error(`That is past its budget of ${UNPACKED_BUDGET_MB} MB in scripts/size.mjs`)
  process.exitCode = 1
}

if (process.argv.includes('--write')) {
  const markdown = rows
    .map((row) => row.slice(0, 2))
    .toSpliced(1, 0, ['---', '---:'])
    .reduce((text, row) => `${text}| ${row.join(' | ')} |\n`, '')
  const page = join(root, 'docs/size.md')
  writeFileSync(page, readFileSync(page, 'utf8').replace(/(^\|.*\n)+/m, markdown))
}
