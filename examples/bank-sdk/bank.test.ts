import { NotFoundError, ServerError } from 'shallot-http'
import { matchError, userMessage } from 'shallot-http/sdk'
import { expect, test } from 'vitest'
import { failureOf, json, serve } from '../../test/support/server.js'
import { AccountFrozenError, createBank, InsufficientFundsError } from './index.js'

const NOON = '2026-03-01T12:00:00.000Z'
const order = { fromAccount: 'acc_1', toAccount: 'acc_2', amountCents: 250, executeAt: new Date(NOON) }
const file = new Blob(['%PDF receipt'], { type: 'application/pdf' })

/** The bank and its file storage, on two loopback origins. */
async function openBank({ storageStatus = 200, tokenPath = '/oauth/token' } = {}) {
  const storage = await serve((_, response) => response.writeHead(storageStatus).end())
  const api = await serve(({ method, url, headers, body }, response) => {
    const refuse = (status, code, detail) => json(response, { errors: [{ id: 'err_1', code, detail }] }, status)
    if (url === tokenPath) return json(response, { access_token: 'bank-token', token_type: 'Bearer', expires_in: 3600 })
    if (url !== '/oauth/token' && headers.authorization !== 'Bearer bank-token') return refuse(401, 'no_token', 'Who?')

    switch (`${method} ${url}`) {
      case 'GET /accounts/acc_1':
        return json(response, { id: 'acc_1', owner_name: 'Ada', balance_cents: 1000, opened_at: NOON })
      case 'POST /transfers': {
        const { from_account, amount_cents, execute_at } = JSON.parse(String(body))
        if (from_account === 'acc_frozen') return refuse(403, 'account_frozen', 'The account is frozen')
        if (amount_cents > 1000) return refuse(422, 'insufficient_funds', 'The balance is too low')
        return json(response, { id: 'tr_1', amount_cents, execute_at }, 201)
      }
      case 'POST /transfers/tr_1/uploads':
        return json(response, { id: 'up_1', upload_url: `${storage.url}/files/up_1?X-Signature=a%2Fb` }, 201)
      case 'POST /uploads/up_1/confirm':
        return json(response, { id: 'up_1', size_bytes: storage.requests[0].body.length, confirmed_at: NOON })
      default:
        return refuse(404, 'not_found', 'No such thing')
    }
  })
  const bank = createBank({ baseUrl: api.url, storageOrigin: storage.url, clientId: 'app', clientSecret: 'hush' })
  return { bank, api, storage }
}

test('an account arrives in camelCase, with dates, and a missing one is undefined', async () => {
  const { bank } = await openBank()
  const account = { id: 'acc_1', ownerName: 'Ada', balanceCents: 1000, openedAt: new Date(NOON) }
  expect(await bank.getAccount('acc_1')).toEqual(account)
  expect(await bank.getAccount('acc_9')).toBeUndefined()
})

test("the token endpoint's 404 is not taken for a missing account", async () => {
  const { bank } = await openBank({ tokenPath: '/moved' })
  expect(await failureOf(bank.getAccount('acc_1'))).toBeInstanceOf(NotFoundError)
})

test('a transfer leaves in snake_case, with an ISO date', async () => {
  const { bank, api } = await openBank()
  expect(await bank.transfer(order)).toEqual({ id: 'tr_1', amountCents: 250, executeAt: new Date(NOON) })
  const sent = { from_account: 'acc_1', to_account: 'acc_2', amount_cents: 250, execute_at: NOON }
  expect(JSON.parse(String(api.requests.at(-1).body))).toEqual(sent)
})

test("the bank's codes become domain errors", async () => {
  const { bank } = await openBank()
  expect(await failureOf(bank.transfer({ ...order, fromAccount: 'acc_frozen' }))).toBeInstanceOf(AccountFrozenError)
  const error = await failureOf(bank.transfer({ ...order, amountCents: 5000 }))
  expect(error).toBeInstanceOf(InsufficientFundsError)
  expect(error).toMatchObject({ code: 'insufficient_funds', status: 422 })
  expect(error.message).toContain('The balance is too low')
  expect(matchError({ insufficient_funds: 'top up', 422: 'mend' })(error)).toBe('top up')
  expect(userMessage(error, { insufficient_funds: 'Solde insuffisant.' })).toBe('Solde insuffisant.')
})

test('a receipt goes to the storage origin without our token, and is then confirmed', async () => {
  const { bank, storage } = await openBank()
  expect(await bank.attachReceipt('tr_1', file)).toEqual({ id: 'up_1', sizeBytes: 12, confirmedAt: new Date(NOON) })
  expect(storage.requests).toMatchObject([{ method: 'PUT', url: '/files/up_1?X-Signature=a%2Fb' }])
  expect(String(storage.requests[0].body)).toBe('%PDF receipt')
  expect(storage.requests[0].headers).not.toHaveProperty('authorization')
})

test('an upload that failed is never confirmed', async () => {
  const { bank, api } = await openBank({ storageStatus: 500 })
  expect(await failureOf(bank.attachReceipt('tr_1', file))).toBeInstanceOf(ServerError)
  expect(api.requests.map(({ url }) => url)).toEqual(['/oauth/token', '/transfers/tr_1/uploads'])
})
