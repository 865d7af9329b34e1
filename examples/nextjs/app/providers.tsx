'use client'

import { QueryClient, QueryClientProvider } from '@tanstack/react-query'
import { type ReactNode, useState } from 'react'
import { NetworkError, ServerError } from 'shallot-http'

/** The only retries in the app. A 4xx would fail again, so it gets none. */
function retry(failures: number, error: Error): boolean {
  return failures < 2 && (error instanceof NetworkError || error instanceof ServerError)
}

export function Providers({ children }: { children: ReactNode }) {
  // Not at module level: this also renders on the server, where a QueryClient would be shared by all visitors.
  const [client] = useState(() => new QueryClient({ defaultOptions: { queries: { retry } } }))
  return <QueryClientProvider client={client}>{children}</QueryClientProvider>
}
