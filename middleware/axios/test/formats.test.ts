import { symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { root } from '../../../scripts/packages.mjs'
import { run, temporaryFolder } from '../../../test/packaging/install.js'
import { serve } from '../../../test/support/server.js'
import { site } from './site.js'

const PROGRAM = `import axios, { AxiosError } from 'axios'
import { createClient } from 'shallot-http'
import { axiosAdapter } from 'shallot-http/axios'
import { axiosAdapter as alone } from '@shallot-http/axios'

for (const make of [axiosAdapter, alone]) {
  axios
    .get(process.argv[2], { adapter: make(createClient()), shallot: { readOnly: true } })
    .catch((error) => console.log(axios.isAxiosError(error), error instanceof AxiosError, error.status))
}`

test.each(['m', 'c'])("a .%sts program compiles, and catches its own axios's AxiosError", async (format) => {
  const { url } = await serve(site)
  const cwd = await temporaryFolder()
  symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'))
  writeFileSync(join(cwd, `main.${format}ts`), PROGRAM)
  const flags = ['--strict', '--module', 'nodenext', '--types', 'node', '--skipLibCheck']
  await run(join(root, 'node_modules/.bin/tsc'), [...flags, `main.${format}ts`], cwd)
  const { stdout } = await run(process.execPath, [`main.${format}js`, `${url}/status/404`], cwd)
  expect(stdout).toBe('true true 404\n'.repeat(2))
})
