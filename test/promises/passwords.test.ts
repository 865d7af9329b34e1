import { createClient, InvalidRequestError, redactUrl } from 'shallot-http'
import { debug } from 'shallot-http/debug'
import { mockTransport } from 'shallot-http/testing'
import { expect, test } from 'vitest'

const PASSWORDS = ['/', '?', '#', '\\', '@', '@a/', ']/', '/a?b=', ' /', ':1/'].map((mark) => `hunter${mark}hunter`)
const STARTS = ['http://', 'ftp://', '//', 'http:/', '']

test.each([...PASSWORDS, '99999/hunter'])(
  'the password %s is not shown, wherever its URL is given',
  async (password) => {
    for (const url of STARTS.map((start) => `${start}user:${password}@host/`)) {
      const shown = []
      const api = (options) =>
        createClient({ transport: mockTransport({}), ...options }).use(debug({ write: (text) => shown.push(text) }))
      for (const use of [() => api({ baseUrl: url }), () => api({ allowOrigins: [url] }), () => api({}).get(url)]) {
        const error = await Promise.resolve()
          .then(use)
          .catch((error) => error)
        expect(error, url).toBeInstanceOf(InvalidRequestError)
        shown.push(error.message)
      }
      expect(shown.join(), url).not.toMatch(/hunter|99999/)
    }
  },
)

test.each(['http://host:8080/@scope/a', 'http://[::1]:80/a@b', '/users/:id/a@b'])(
  '%s has no password to hide',
  (url) => {
    expect(redactUrl(url)).toBe(url)
  },
)
