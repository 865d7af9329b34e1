import { action, endpoint, sequence } from 'shallot-http/sdk'
import { AccountFrozenError, errorCode, InsufficientFundsError } from './errors.js'
import { Account, Receipt, Transfer, Upload } from './schemas.js'

export const getAccount = endpoint({
  path: '/accounts/:id',
  schema: Account,
  errors: { 404: undefined },
})

export const createTransfer = endpoint({
  method: 'POST',
  path: '/transfers',
  schema: Transfer,
  errorCode,
  errors: { insufficient_funds: InsufficientFundsError, account_frozen: AccountFrozenError },
})

const startUpload = endpoint({ method: 'POST', path: '/transfers/:transferId/uploads', schema: Upload })
const confirmUpload = endpoint({ method: 'POST', path: '/uploads/:id/confirm', schema: Receipt })

// The URL is on the storage origin, and `auth()` sends the token only to the bank's.
const putFile = (url: string, file: Blob) => action((client) => client.put(url, file))

export const attachReceipt = (transferId: string, file: Blob) =>
  sequence(function* () {
    const { id, uploadUrl } = yield* startUpload({ params: { transferId }, body: { contentType: file.type } })
    yield* putFile(uploadUrl, file)
    return yield* confirmUpload({ params: { id } })
  })
