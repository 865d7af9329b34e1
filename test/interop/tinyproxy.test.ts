import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { createClient, undiciTransport } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { retry } from 'shallot-http/retry'
import { expect, test } from 'vitest'
import { useDaemon } from '../support/daemon.js'
import { freePort } from '../support/ports.js'
import { describeWith } from '../support/programs.js'
import { failureOf, serve } from '../support/server.js'
import { describeWithNginx, ITEMS } from './nginx.js'

describeWith('tinyproxy', 'tinyproxy', (program) => {
  let port: string
  useDaemon(program, async (folder) => {
    port = await freePort()
    writeFileSync(join(folder, 'conf'), `Listen 127.0.0.1\nPort ${port}\nBasicAuth ann right-password\n`)
    return { args: ['-d', '-c', 'conf'], port }
  })

  describeWithNginx('in front of nginx', (nginx) => {
    const through = (credentials) =>
      createClient({
        transport: undiciTransport({ proxy: `http://${credentials}127.0.0.1:${port}`, tls: { ca: nginx.ca } }),
      })
    const client = () => through('ann:right-password@')

    test.each([
      ['http', expect.stringContaining('tinyproxy')],
      ['https', ''],
    ])("%s arrives with the API's token, and without the proxy's password", async (scheme, via) => {
      const api = client().use(auth({ token: 'abc' }))
      expect((await api.get(`${nginx[scheme]}/headers`)).data).toEqual({ auth: 'Bearer abc', proxyAuth: '', via })
    })

    test.each(['http', 'https'])('%s carries twenty gzipped bodies at once', async (scheme) => {
      const api = client()
      const answers = await Promise.all(Array.from({ length: 20 }, () => api.get(`${nginx[scheme]}/gzip/items`)))
      for (const { data } of answers) expect(data).toEqual(ITEMS)
    })

    test('a body is forwarded, whole or streamed', async () => {
      const { url } = await serve(({ body }, response) => response.end(body))
      const api = client()
      expect((await api.post(url, 'whole')).text()).toBe('whole')
      const streamed = await api.post(url, new Blob(['streamed']).stream(), { headers: { 'content-length': 8 } })
      expect(streamed.text()).toBe('streamed')
    })

    // tinyproxy answers 407 to no password, and 401 to a wrong one.
    test.each([
      ['http', ''],
      ['https', ''],
      ['https', 'ann:wrong-password@'],
    ])('%s with the credentials "%s" is refused once, and no password is shown', async (scheme, credentials) => {
      const path = `/items?refused-${scheme}`
      const error = await failureOf(through(credentials).use(retry()).get(`${nginx[scheme]}${path}`))
      expect(error).toMatchObject({ attempts: 1, message: expect.stringMatching(/40[17]/) })
      expect(inspect(error, { depth: 9 })).not.toMatch(new RegExp(`password|${btoa('ann:wrong')}`))
      expect(nginx.logOf(path)).toEqual([])
    })

    test("the server's certificate is still checked inside the tunnel", async () => {
      const transport = undiciTransport({ proxy: `http://ann:right-password@127.0.0.1:${port}` })
      const error = await failureOf(createClient({ transport }).get(nginx.https))
      expect(error).toMatchObject({ sent: false, transient: false, message: expect.stringMatching(/certificate/) })
    })
  })
})
