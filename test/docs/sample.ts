import { transformSync } from 'esbuild'
import { blocksOf } from './pages.js'

/** The sample on `page` that holds `text`, as JavaScript without its imports. */
export function sampleOf(page: string, text: string) {
  const { code } = blocksOf(page).find(({ code }) => code.includes(text))
  return transformSync(code.replace(/^import .*/gm, ''), { loader: 'ts' }).code
}
