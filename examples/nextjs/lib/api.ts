import 'server-only'
import { cookies } from 'next/headers'
import { redirect } from 'next/navigation'
import { createClient } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'

/** Runs once per call, in the calling request's context. Next.js redirects by throwing, which the client passes on. */
async function visitorToken(): Promise<string> {
  return (await cookies()).get('token')?.value || redirect('/sign-in')
}

// No retry() here: TanStack Query retries, and attempts in two places multiply.
const createApi = () =>
  createClient({
    baseUrl: process.env.BACKEND_URL ?? 'http://127.0.0.1:4000',
    // Keeps responses out of Next.js's own data cache, and out of pages rendered at build time.
    fetchOptions: { cache: 'no-store' },
  })
    .use(auth({ token: visitorToken }))
    .use(cache({ ttl: 60_000 }))

// Next.js loads this module once for pages and once for route handlers. With two caches, a write in a server action
// would leave the route handler's stale.
const shared = globalThis as { api?: ReturnType<typeof createApi> }
shared.api ??= createApi()

/** One client for every visitor. The cache keeps them apart by token and by cookie. */
export const api = shared.api
