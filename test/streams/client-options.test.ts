import { createClient } from 'shallot-http'
import { ndjson } from 'shallot-http/streams'
import { expect, test } from 'vitest'
import { serve } from '../support/server.js'

test("ndjson parses each line with the client's parseJson", async () => {
  const { url } = await serve((_, response) => response.end('9007199254740993\n'))
  const values = []
  for await (const value of ndjson(createClient({ parseJson: BigInt }), url)) values.push(value)
  expect(values).toEqual([9007199254740993n])
})
