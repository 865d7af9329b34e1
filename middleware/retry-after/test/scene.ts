import { createClient, HttpResponse } from 'shallot-http'
import { vi } from 'vitest'

export const refusal = (status, wait) => ({ status, headers: { 'retry-after': String(wait) } })

/** A client on fake time, whose transport gives `answers` in turn and then 200s. `times` has the time of each trip. */
export function scene(layers, answers = []) {
  if (!vi.isFakeTimers()) vi.useFakeTimers()
  const start = performance.now()
  const times = []
  const transport = async () => {
    const { delay, ...init } = answers[times.push(performance.now() - start) - 1] ?? {}
    if (delay) await new Promise((resolve) => setTimeout(resolve, delay))
    return new HttpResponse(init)
  }
  transport.identity = 'scene'
  const client = createClient({ baseUrl: 'http://127.0.0.1', transport, throwHttpErrors: false })
  for (const layer of layers) client.use(layer)
  return { client, times }
}

export async function finish(promise) {
  await vi.runAllTimersAsync()
  return promise
}
