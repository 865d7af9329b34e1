import { createClient } from 'shallot-http'
import { auth, oauth2 } from 'shallot-http/auth'
import { transform } from 'shallot-http/transform'
import { attachReceipt, createTransfer, getAccount } from './actions.js'
import type { NewTransfer } from './schemas.js'

export { AccountFrozenError, InsufficientFundsError } from './errors.js'

export interface BankOptions {
  baseUrl: string
  storageOrigin: string
  clientId: string
  clientSecret: string
}

export function createBank({ baseUrl, storageOrigin, clientId, clientSecret }: BankOptions) {
  const client = createClient({ baseUrl, allowOrigins: [storageOrigin] })
    .use(auth({ token: oauth2({ tokenUrl: `${baseUrl}/oauth/token`, clientId, clientSecret }) }))
    .use(transform({ keys: 'snake_case', dates: true }))

  return {
    getAccount: (id: string) => getAccount({ params: { id } })(client),
    transfer: (body: NewTransfer) => createTransfer({ body })(client),
    attachReceipt: (transferId: string, file: Blob) => attachReceipt(transferId, file)(client),
  }
}
