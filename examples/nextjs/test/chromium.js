import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
// From the repository's own install.
import { chromium } from 'playwright-core'

const executablePath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => [join(folder, 'chromium'), join(folder, 'chromium-browser')])
  .find(existsSync)

if (!executablePath && process.env.CI === 'true') throw new Error('Chromium is not on PATH, and CI may not skip it')

/** The reason to skip a test that needs a browser, or false. */
export const noChromium = !executablePath && 'Chromium is not on PATH'

export function launch() {
  return chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  })
}
