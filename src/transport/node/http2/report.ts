import { channel } from 'node:diagnostics_channel'
import type { Socket } from 'node:net'
import type { Dispatch } from '../outgoing.js'
import { created, withOneTrace } from '../tracing.js'

const sent = /* @__PURE__ */ channel('undici:client:sendHeaders')
const answered = /* @__PURE__ */ channel('undici:request:headers')
const completed = /* @__PURE__ */ channel('undici:request:trailers')
const failed = /* @__PURE__ */ channel('undici:request:error')

type Outgoing = Pick<Dispatch, 'origin' | 'method' | 'path' | 'headers'>

/** Tells tracing agents of a request, if any listens. `request` gets the headers that they add. */
export function report(request: Outgoing): Report | undefined {
  return created.hasSubscribers ? new Report(request) : undefined
}

/** What undici documents of the request in its channels' messages. */
interface ReportedRequest extends Outgoing {
  completed: boolean
  addHeader(name: string, value: unknown): ReportedRequest
}

/** The course of one HTTP/2 request, published as undici publishes one of HTTP/1.1. Only its first outcome counts. */
export class Report {
  readonly #request: ReportedRequest
  #isOver = false

  constructor(outgoing: Outgoing) {
    const { origin, method, path, headers } = outgoing
    const addHeader = (name: string, value: unknown): ReportedRequest => {
      if (value !== undefined) request.headers.push(name, String(value))
      return request
    }
    const request = { origin, method, path, headers: [...headers], completed: false, addHeader }
    this.#request = request
    withOneTrace(() => created.publish({ request }))
    outgoing.headers = request.headers
  }

  sent(socket: Socket): void {
    const request = this.#request
    const fields = request.headers.map((field, at) => (at % 2 ? `${field}\r\n` : `${field}: `))
    sent.publish({ request, socket, headers: `${request.method} ${request.path} HTTP/2\r\n${fields.join('')}` })
  }

  /** `raw` is Node's list of names and values, which starts with `:status`. */
  answered(statusCode: number, raw: string[]): void {
    const headers = raw.slice(2).map((field) => Buffer.from(field, 'latin1'))
    answered.publish({ request: this.#request, response: { statusCode, statusText: '', headers } })
  }

  completed(): void {
    if (this.#isOver) return
    this.#isOver = this.#request.completed = true
    completed.publish({ request: this.#request, trailers: [] })
  }

  failed(error: unknown): void {
    if (this.#isOver) return
    this.#isOver = true
    failed.publish({ request: this.#request, error })
  }
}
