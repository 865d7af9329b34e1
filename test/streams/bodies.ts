import { createClient, HttpResponse } from 'shallot-http'

export const EVENTS = { 'content-type': 'text/event-stream' }

/** A client whose every answer is `text`, cut at the given byte offsets. */
export function answering(text: string, cuts: number[] = []) {
  const bytes = new TextEncoder().encode(text)
  const ends = [...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length]
  async function* chunks() {
    for (const [at, end] of ends.entries()) yield bytes.slice(ends[at - 1] ?? 0, end)
  }
  const transport = async () => new HttpResponse({ headers: EVENTS, body: chunks() })
  return createClient({ baseUrl: 'http://127.0.0.1', transport })
}

export async function all<T>(source: AsyncIterable<T>, into: T[] = []) {
  for await (const each of source) into.push(each)
  return into
}
