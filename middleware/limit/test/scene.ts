import { createClient, HttpResponse, type Transport } from 'shallot-http'
import { vi } from 'vitest'

export const pass = (ms: number) => vi.advanceTimersByTimeAsync(ms)

/** A client on fake time. Its transport takes `?ms=` to answer, and records what it sees. */
export function scene(answer = (_: Parameters<Transport>[0]) => new HttpResponse({ status: 200 })) {
  vi.useFakeTimers()
  const start = performance.now()
  const seen = { paths: [] as string[], times: [] as number[], active: 0, peak: 0 }
  const transport: Transport = async (ctx) => {
    const { pathname, searchParams } = ctx.request.url
    seen.paths.push(pathname)
    seen.times.push(performance.now() - start)
    seen.peak = Math.max(seen.peak, ++seen.active)
    try {
      if (searchParams.has('ms')) await ctx.sleep(Number(searchParams.get('ms')))
      return answer(ctx)
    } finally {
      seen.active--
    }
  }
  return { client: createClient({ baseUrl: 'http://a.test', transport }), seen }
}
