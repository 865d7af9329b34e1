/** Lower-case directives and their arguments, which are empty where there is none. */
export type Directives = ReadonlyMap<string, string>

/** RFC 9111 §1.2.2: any longer time counts as this one. */
export const LONGEST_MS = 2 ** 31 * 1000

const NONE: Directives = new Map()
const MEMBER = /(?:"(?:[^"\\]|\\.)*"|[^,])+/g
const DIRECTIVE = /^([\w!#$%&'*+.^`|~-]+)(?:=(?:([^\s";]*)|"((?:[^"\\]|\\.)*)"))?$/

/** Reads a `Cache-Control` header. Whatever is malformed or contradictory adds `no-cache`, so it allows no reuse. */
export function parseCacheControl(header: string | null): Directives {
  if (!header) return NONE
  const directives = new Map<string, string>()
  for (const member of header.toLowerCase().match(MEMBER) ?? []) {
    const text = member.trim()
    if (!text) continue
    const [, name, token, quoted] = DIRECTIVE.exec(text) ?? []
    const value = token ?? quoted ?? ''
    if (name && (directives.get(name) ?? value) === value) directives.set(name, value)
    else {
      directives.set(text.includes('no-store') ? 'no-store' : 'no-cache', '')
      if (text.includes('private')) directives.set('private', '')
    }
  }
  return directives
}

/** The lower-case names in a comma-separated list. */
export function parseNames(list: string | null | undefined): string[] {
  const names = list ? list.toLowerCase().split(',') : []
  return names.map((name) => name.trim()).filter(Boolean)
}

/** The headers that `no-cache="…"` or, in a shared cache, `private="…"` keeps out of the store (§5.2.2.4, §5.2.2.7). */
export function withheldFields(directives: Directives, shared: boolean): string[] {
  return [...parseNames(directives.get('no-cache')), ...(shared ? parseNames(directives.get('private')) : [])]
}

/** Whole seconds as milliseconds, or `undefined` for anything else. */
export function parseSeconds(text: string | undefined): number | undefined {
  return text !== undefined && /^\d+$/.test(text) ? Math.min(Number(text) * 1000, LONGEST_MS) : undefined
}
