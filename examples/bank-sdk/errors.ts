import { DomainError } from 'shallot-http'

export class InsufficientFundsError extends DomainError {
  override name = 'InsufficientFundsError'
}

export class AccountFrozenError extends DomainError {
  override name = 'AccountFrozenError'
}

/** The bank reports a failure as `{ errors: [{ id, code, detail }] }`. */
export const errorCode = (data: { errors: { code: string }[] }) => data.errors[0]?.code
