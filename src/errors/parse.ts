import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { HttpResponse } from '../message/response.js'
import { attachHidden, ShallotError, type ShallotErrorInit } from './base.js'
import { excerpt } from './redact.js'
import { describeBody } from './server-reason.js'

/** What `ParseError`'s constructor takes. */
export interface ParseErrorInit extends ShallotErrorInit {
  /** The response whose body could not be read. Default: none. */
  response?: HttpResponse
}

/** The body arrived, but is not what it claims or what the caller asked for. */
export class ParseError extends ShallotError {
  static override readonly code: string = 'ERR_PARSE'
  override name = 'ParseError'
  /** The response's status, unless the body failed before there was a response. */
  readonly status: number | undefined
  /** The response, whose `text()` has the whole body. Left out when the error is printed. */
  declare readonly response: HttpResponse | undefined

  constructor(reason: string, { response, request = response?.request, cause }: ParseErrorInit = {}) {
    super(reason, { request, cause })
    this.status = response?.status
    attachHidden(this, { response })
  }
}

export function notJson(response: HttpResponse, cause?: unknown): ParseError {
  return new ParseError(`the ${response.status} response is not valid JSON (${describeBody(response)})`, {
    response,
    cause,
  })
}

/** The body does not match `schema`. */
export class SchemaError extends ParseError {
  static override readonly code: string = 'ERR_SCHEMA'
  override name = 'SchemaError'
  /** Everything that the schema found wrong. Left out when the error is printed, since issues may hold the data. */
  declare readonly issues: readonly StandardSchemaV1.Issue[]

  constructor(issues: readonly StandardSchemaV1.Issue[], response: HttpResponse) {
    const shown = excerpt(issues.slice(0, 3).map(describeIssue).join('; '), response.request, 300)
    const more = issues.length > 3 ? `; and ${issues.length - 3} more` : ''
    const body = typeof response.data === 'string' ? ` (${describeBody(response)})` : ''
    super(`the ${response.status} response does not match \`schema\`: ${shown}${more}${body}`, { response })
    attachHidden(this, { issues })
  }
}

function describeIssue({ path, message }: StandardSchemaV1.Issue): string {
  const place = path?.map((step) => String(typeof step === 'object' ? step.key : step)).join('.')
  return place ? `${place}: ${message}` : message
}
