// A target, a parameter, or the comma between links. Quoted values are taken whole, so nothing in them is syntax.
const PART = /<([^<>]*)>|;\s*([^\s=;,]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;,]*)))?|,/g

/** The target of the first link whose relations include `next` (RFC 8288). */
export function nextLinkIn(header: string): string | undefined {
  const links: { target: string; parameters: Map<string, string> }[] = []
  let parameters: Map<string, string> | undefined
  for (const [, target, name, quoted, bare] of header.matchAll(PART)) {
    if (target !== undefined) {
      parameters = new Map()
      links.push({ target, parameters })
    } else if (name === undefined) parameters = undefined
    // §3.3: only the first `rel` counts.
    else if (!parameters?.has(name.toLowerCase())) parameters?.set(name.toLowerCase(), quoted ?? bare ?? '')
  }
  // §3.2: a link with an anchor is about some other resource.
  return links.find(
    ({ parameters }) => !parameters.get('anchor') && /(^|\s)next(\s|$)/i.test(parameters.get('rel') ?? ''),
  )?.target
}
