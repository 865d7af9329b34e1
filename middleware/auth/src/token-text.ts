import type { Settings } from './options.js'

/**
 * A token as it is sent, and as it names its caller. The next call most often has the same token, and gets the same
 * two strings: new ones would each be copied to be checked or compared, and kept for as long as the call lasts.
 */
export class TokenText {
  #last: { token: string; headerValue: string; identity: string } | undefined

  of(token: string, { header, prefix }: Settings): { readonly headerValue: string; readonly identity: string } {
    if (this.#last?.token === token) return this.#last
    const headerValue = prefix + token
    this.#last = { token, headerValue, identity: `${header}: ${headerValue}` }
    return this.#last
  }
}
