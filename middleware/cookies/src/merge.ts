/** One `cookie` header of the call's own and the jar's. Where both have a name, the call's wins. */
export function mergeCookies(own: string | null, stored: string): string {
  if (!own) return stored
  const pairs = pairsOf(own)
  const taken = new Set(pairs.map(nameOf))
  return [...pairs, ...pairsOf(stored).filter((pair) => !taken.has(nameOf(pair)))].join('; ')
}

function pairsOf(header: string): string[] {
  return header
    .split(';')
    .map((pair) => pair.trim())
    .filter(Boolean)
}

function nameOf(pair: string): string {
  return pair.slice(0, Math.max(pair.indexOf('='), 0)).trim()
}
