import assert from 'node:assert/strict'
import { createHash, createHmac } from 'node:crypto'
import { test } from 'node:test'
import { hmac } from 'shallot-hmac'
import { createClient } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { retry } from 'shallot-http/retry'
import { checkMiddleware, mockTransport } from 'shallot-http/testing'

const ann = { keyId: 'ann', secret: 'first secret' }
const bob = { keyId: 'bob', secret: 'second secret' }

/** The server's side, on another crypto library. */
function verify(call) {
  const { method, url, headers } = call
  const key = [ann, bob].find(({ keyId }) => keyId === headers.get('x-key-id'))
  const bodyHash = createHash('sha256').update(call.bytes()).digest('hex')
  const text = `${headers.get('x-timestamp')}\n${method}\n${url.host}${url.pathname}${url.search}\n${bodyHash}`
  const isValid = key && headers.get('x-signature') === createHmac('sha256', key.secret).update(text).digest('hex')
  return isValid ? { body: key.keyId } : { status: 401 }
}

function connect(replies = verify) {
  const transport = mockTransport({ '*': replies })
  return { client: createClient({ baseUrl: 'https://api.example.com', transport }), calls: transport.calls }
}

test('keeps the rules of the onion', () => checkMiddleware(() => hmac(ann)))

test('signs the query and each kind of body', async () => {
  const { client, calls } = connect()
  const form = new FormData()
  form.set('note', 'é')
  client.use(hmac(ann))
  for (const body of [undefined, 'text', { n: 1 }, form]) await client.post('/orders?dry=1', body)

  const types = calls.map(({ headers }) => headers.get('content-type')?.split(';')[0])
  assert.deepEqual(types, [undefined, 'text/plain', 'application/json', 'multipart/form-data'])
})

test('signs a retry afresh', async (t) => {
  const clock = t.mock.method(Date, 'now', () => 1_000_000)
  const failLater = () => {
    clock.mock.mockImplementation(() => 1_005_000)
    return { status: 503 }
  }
  const { client, calls } = connect([failLater, verify])
  await client
    .use(hmac(ann))
    .use(retry({ baseDelay: 1 }))
    .put('/orders/7', { n: 1 })

  assert.deepEqual(
    calls.map(({ headers }) => headers.get('x-timestamp')),
    ['1000', '1005'],
  )
})

test('signs each hop of a redirect, but none to another origin or back from it', async () => {
  const moved = (location) => ({ status: 307, headers: { location } })
  const away = [moved('https://other.example.com/'), moved('https://api.example.com/refunds'), { status: 503 }]
  const { client, calls } = connect([moved('/v2/orders'), verify, ...away, verify])
  client.use(hmac(ann)).use(retry())
  assert.equal((await client.post('/orders', { n: 1 })).data, 'ann')
  assert.equal((await client.put('/away', { n: 1 })).data, 'ann')
  const unsigned = calls.filter(({ headers }) => !headers.has('x-signature')).map(({ url }) => url.href)
  assert.deepEqual(unsigned, ['https://other.example.com/', 'https://api.example.com/refunds'])
})

test('a cache further out keeps keys apart', async () => {
  const api = connect().client.use(cache()).use(hmac(ann))
  assert.equal((await api.get('/me')).data, 'ann')
  assert.equal((await api.get('/me', { hmac: bob })).data, 'bob')
  assert.equal((await api.get('/me')).meta.cache, 'hit')
  await assert.rejects(api.get('/me', { hmac: { ...ann, secret: 'a guess' } }), { status: 401 })
  await assert.rejects(api.get('/me', { hmac: false }), { status: 401 })
})

test('refuses a stream, and a key with no secret', async () => {
  await assert.rejects(
    connect()
      .client.use(hmac(ann))
      .post('/', new Blob(['a']).stream()),
    /cannot sign a stream/,
  )
  assert.throws(() => hmac({ keyId: 'ann' }), /needs a `keyId` and a `secret`/)
})
