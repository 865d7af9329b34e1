import { handled } from '../message/callbacks.js'
import { type Block, layOut } from './layout.js'

/** Where a timeline goes: to a function of the user's, or else to the console. */
export type Write = ((text: string) => unknown) | undefined

/** Whether an environment variable says yes. */
export const isOn = (value: string | undefined): boolean => !/^(0|false|)$/i.test(value?.trim() ?? '')

const failedWrites = new WeakSet<object>()

/** Never throws. It builds the block itself, since that reads errors and responses of any make. */
export function writeBlock(writes: Iterable<Write>, build: () => Block): void {
  let block: Block | undefined
  for (const write of writes) {
    try {
      block ??= build()
      if (write) handled(write(layOut(block, false)), () => warnOnce(write))
      else print(block)
    } catch {
      // When the console is what failed, there is nowhere left to say so.
      if (write) warnOnce(write)
    }
  }
}

function warnOnce(write: object): void {
  if (!failedWrites.has(write))
    console.warn('shallot-http: the `write` of debug() failed, so timelines are being lost.')
  failedWrites.add(write)
}

/** A script's stdout may be its result, so that stays clean. A browser would show `console.error` as a failure. */
function print(block: Block): void {
  const process: Partial<NodeJS.Process> | undefined = Object(globalThis).process
  if (process?.stderr) console.error(layOut(block, wantsColour(process)))
  else console.log(layOut(block, false))
}

function wantsColour(process: Partial<NodeJS.Process>): boolean {
  try {
    const { FORCE_COLOR, NO_COLOR, TERM } = process.env ?? {}
    // Node takes an empty FORCE_COLOR for a yes.
    if (FORCE_COLOR !== undefined) return FORCE_COLOR === '' || isOn(FORCE_COLOR)
    return !NO_COLOR && TERM !== 'dumb' && process.stderr?.isTTY === true
  } catch {
    // Deno may not allow a look at the environment.
    return false
  }
}
