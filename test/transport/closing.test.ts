import { setTimeout as sleep } from 'node:timers/promises'
import { createClient } from 'shallot-http'
import { expect, test, vi } from 'vitest'
import { serve } from '../support/server.js'

test.each([
  { earlier: 'an extended client', close: (api) => api.extend().close() },
  { earlier: 'the same client', close: (api) => void api.close() },
])('close() waits for a request in flight after a close() of $earlier', async ({ close }) => {
  const answers: (() => void)[] = []
  const { url } = await serve((_, response) => void answers.push(() => response.end()))
  const api = createClient({ baseUrl: url })
  const call = api.get('/')
  await vi.waitFor(() => expect(answers).toHaveLength(1), 10_000)
  await close(api)

  const closing = api.close().then(() => 'closed')
  expect(await Promise.race([closing, sleep(50, 'waiting')])).toBe('waiting')
  answers[0]()
  expect((await call).status).toBe(200)
  expect(await closing).toBe('closed')
})
