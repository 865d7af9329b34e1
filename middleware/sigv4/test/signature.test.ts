import { createHash } from 'node:crypto'
import fc from 'fast-check'
import { sigv4 } from 'shallot-http/sigv4'
import { checkMiddleware } from 'shallot-http/testing'
import { expect, test } from 'vitest'
import { reactNative } from '../../../test/portable/react-native.js'
import { aws, keyNamed, signer } from './aws.js'

const unit = fc.constantFrom(...`aZ0 +%&=?#*'()!~._-:@,;$[]{}|^\\"<é日😀`, '%2F', '%20')
const word = fc.string({ unit, minLength: 1, maxLength: 5 })
const segment = word.filter((text) => !/^\.\.?$/.test(text))
const keys = fc
  .tuple(segment, fc.array(fc.oneof(segment, fc.constant('')), { maxLength: 3 }))
  .map((all) => all.flat().join('/'))
const queries = fc.array(fc.tuple(fc.oneof(word, fc.constantFrom('a', 'a-', 'a1')), fc.string({ unit })), {
  maxLength: 5,
})
const stream = () => new Blob(['abc']).stream()

test.each(['s3', 'execute-api'])("any key and query reach %s whole, signed as AWS's signer would", async (service) => {
  const { client, requests } = await aws()
  const api = client(signer({ service, credentials: keyNamed('ann', { sessionToken: 'made/up+token=' }) }))
  await fc.assert(
    fc.asyncProperty(keys, queries, word, async (key, pairs, body) => {
      const query = new URLSearchParams(pairs)
      await api.put(`/{+key}?${query}`, body, { params: { key }, headers: { 'x-amz-meta-note': 'two  spaces' } })
      const [path, search] = requests.at(-1).url.split('?')
      expect(decodeURIComponent(path)).toBe(`/${key}`)
      expect([...new URLSearchParams(search)]).toEqual([...query])
    }),
    { numRuns: 200 },
  )
})

test('an S3 URL is sent in the spelling that is signed, which never climbs out of its folder', async () => {
  const { client, requests } = await aws()
  const api = client(signer())
  await api.get('/a+b(1)%2fc%7e?uploads&prefix=a+b*')
  expect(requests[0].url).toBe('/a%2Bb%281%29/c~?uploads&prefix=a%20b%2A')
  await expect(api.get('/mine/:key', { params: { key: '../yours' } })).rejects.toThrow('".." segment')
})

test('each kind of body is hashed as it is sent', async () => {
  const { client, requests } = await aws()
  const api = client(signer({ service: 'es' }))
  const form = new FormData()
  form.set('file', new Blob(['é']))
  const bodies = [
    undefined,
    'é',
    { n: 1 },
    new URLSearchParams('a=b c'),
    form,
    new Blob(['é']),
    Buffer.alloc(99_999, 1),
  ]
  for (const body of bodies) await api.post('/', body)
  expect(requests.map(({ headers }) => headers['x-amz-content-sha256'].length)).toEqual(bodies.map(() => 64))
  expect(requests[2].headers['content-type']).toBe('application/json')
  const sent = await new Response(requests[4].body, { headers: requests[4].headers }).formData()
  expect(await sent.get('file').text()).toBe('é')
})

test('a stream goes to S3 unsigned, and elsewhere only with its hash', async () => {
  const { client, requests } = await aws()
  for (const body of [stream(), stream, new Blob(['abc'])]) await client(signer()).put('/a', body)
  expect(requests.map(({ headers, body }) => `${headers['x-amz-content-sha256']} ${body}`)).toEqual(
    Array(3).fill('UNSIGNED-PAYLOAD abc'),
  )
  const api = client(signer({ service: 'lambda' }))
  await expect(api.put('/a', stream())).rejects.toThrow('sigv4() cannot sign a stream for lambda')
  await api.put('/a', stream(), {
    headers: { 'x-amz-content-sha256': createHash('sha256').update('abc').digest('hex') },
  })
  expect(requests).toHaveLength(4)
})

test('a signed header that is not ASCII is refused by name', async () => {
  const { client, requests } = await aws()
  const api = client(signer())
  const put = (name) => api.put('/a', 'abc', { headers: { [name]: 'Zoë' } })
  await expect(put('x-amz-meta-author')).rejects.toThrow('only ASCII in `x-amz-meta-author`')
  expect(requests).toHaveLength(0)
  expect((await put('x-author')).data).toBe('ann')
})

test('the CommonJS build signs where there is no WebCrypto', async () => {
  const { url } = await aws()
  const { load } = reactNative()
  const layer = load('shallot-http/sigv4').sigv4({ service: 's3', region: 'auto', credentials: keyNamed('ann') })
  const api = load('shallot-http').createClient({ baseUrl: url }).use(layer)
  expect((await api.put('/a b', { n: 'é' }, { query: { q: 'a b' } })).data).toBe('ann')
})

test.each(['s3', 'sqs'])('for %s it keeps the rules of the onion', (service) =>
  checkMiddleware(() => signer({ service, credentials: async () => keyNamed('ann') })),
)

test('bad options are refused by name', () => {
  expect(() => sigv4({ service: 's3', credentials: keyNamed('ann') })).toThrow('`region`')
  expect(() => signer({ credentials: { accessKeyId: 'ann' } })).toThrow('`secretAccessKey`')
  expect(() => signer({ origins: ['example.com'] })).toThrow('`origins`')
})
