import { refuseBody } from '../../message/body-source.js'
import type { HttpRequest } from '../../message/request.js'
import { builtin } from './builtin.js'

const MARK = Buffer.from('\0the blob ends here\0')

/**
 * Node gives the size of a file's blob modulo 4 GiB, and a request of that length would pass a part for the whole. A
 * mark that is put behind a blob is found at its `size` only if that is true, and looking there reads none of the rest.
 */
export async function refuseWrongSizes(parts: readonly unknown[], request: HttpRequest): Promise<void> {
  const { Blob } = builtin('node:buffer')
  for (const part of parts) {
    // Node 22 and 24 crash on a slice that ends past 4 GiB.
    if (!(part instanceof Blob) || part.size + MARK.length >= 2 ** 32) continue
    const found = Buffer.from(await new Blob([part, MARK]).slice(part.size, part.size + MARK.length).arrayBuffer())
    if (found.equals(MARK)) continue
    const remedy = 'Use `fs.createReadStream` for this file'
    throw refuseBody(`is or holds a Blob of 4 GiB or more, whose size Node gives wrongly. ${remedy}`, request)
  }
}
