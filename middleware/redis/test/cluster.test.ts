import { Cluster } from 'iovalkey'
import { createClient } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { expect, onTestFinished, test } from 'vitest'
import { describeWith } from '../../../test/support/programs.js'
import { startCluster } from '../../../test/support/redis.js'
import { json, serve } from '../../../test/support/server.js'
import { watchedStore } from './clients.js'

describeWith('redis-server', 'a cluster of two nodes', (program) => {
  test('caches and invalidates over iovalkey with enableAutoPipelining', async () => {
    const nodes = await startCluster(program)
    const client = new Cluster([nodes[0].url], { keyPrefix: 'app:', enableAutoPipelining: true })
    onTestFinished(() => client.disconnect())
    const { store, errors } = watchedStore(client)
    const { url } = await serve((_, response) => json(response, 1, 200, { 'cache-control': 'max-age=60' }))
    const api = createClient({ baseUrl: url }).use(cache({ store }))
    const outcomes = () => Promise.all(Array.from({ length: 20 }, async (_, n) => (await api.get(`/${n}`)).meta.cache))

    await outcomes()
    await api.put('/0')
    expect(await outcomes()).toEqual(['miss', ...Array(19).fill('hit')])
    expect(errors).toEqual([])
    for (const { admin } of nodes) expect(await admin.randomkey()).toMatch(/^app:shallot:/)
  })
})
