import { QueryClient } from '@tanstack/react-query'
import { createClient, HttpError, UnauthorizedError } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { retry } from 'shallot-http/retry'
import { userMessage } from 'shallot-http/sdk'
import { refresh, session } from './session'
import { toast } from './toast'

// Shallot retries, so TanStack Query must not: the two would multiply.
export const queryClient = new QueryClient({ defaultOptions: { queries: { retry: false } } })

export const fieldErrorsOf = (error: unknown) => (error instanceof HttpError ? error.fieldErrors : {})

export const api = createClient({
  baseUrl: '/api',
  onError({ error }) {
    const isShownByForm = error instanceof UnauthorizedError || Object.keys(fieldErrorsOf(error)).length > 0
    if (!isShownByForm) toast(userMessage(error))
  },
})
  .use(
    auth({
      token: () => session.token,
      refresh,
      refreshIfMissing: true,
      lock: 'session',
      onExpired: () => queryClient.setQueryData(['me'], null),
    }),
  )
  .use(retry())
