import { decoderOf } from '../message/charset.js'
import type { OptionCheck, OptionRule } from '../options/read-options.js'
import type { RequestOptions } from '../pipeline/client-options.js'

const timeLimit: OptionCheck = {
  accepts: (value) => value === false || (typeof value === 'number' && value > 0),
  expected: 'a number of milliseconds above 0, or false for no limit',
}

const spelled = (name: string): OptionCheck => ({ accepts: () => false, expected: `spelled \`${name}\`` })

export const CLIENT_RULES: Record<Exclude<keyof RequestOptions, 'body'> | 'baseURL' | 'searchParams', OptionRule> = {
  baseUrl: { accepts: (value) => typeof value === 'string' || value instanceof URL, expected: 'a string or a URL' },
  allowOrigins: 'strings',
  params: 'object',
  query: { accepts: (value) => typeof value === 'object' && !!value && !Array.isArray(value), expected: 'an object' },
  serializeQuery: 'function',
  arrays: ['repeat', 'brackets', 'indices', 'comma'],
  headers: 'object',
  method: 'string',
  responseType: ['json', 'text', 'bytes', 'blob'],
  charset: { accepts: (value) => !!decoderOf(value as string), expected: 'a known encoding' },
  parseJson: 'function',
  stringifyJson: 'function',
  schema: { accepts: (value) => '~standard' in Object(value), expected: "a Standard Schema, such as Zod's" },
  fieldErrors: 'function',
  timeout: timeLimit,
  attemptTimeout: timeLimit,
  idleTimeout: timeLimit,
  signal: { accepts: (value) => value === null || 'aborted' in Object(value), expected: 'an AbortSignal' },
  decompress: 'boolean',
  readOnly: 'boolean',
  throwHttpErrors: 'boolean',
  redirect: ['follow', 'manual', 'error'],
  maxRedirects: 'count',
  maxResponseBytes: 'count',
  onUploadProgress: 'function',
  onDownloadProgress: 'function',
  onError: 'function',
  transport: 'function',
  fetchOptions: 'object',
  // Other clients' names. Passed over in silence, they would send the call to the wrong place.
  baseURL: spelled('baseUrl'),
  searchParams: spelled('query'),
}
