import { ShallotError } from 'shallot-http'
import { api } from '@/lib/api'

export default async function Status() {
  try {
    const { data } = await api.get<{ status: string }>('/status', { auth: false, cache: false })
    return <h1>The back end is {data.status}</h1>
  } catch (error) {
    // At build time Next.js's fetch throws, to learn that this page is dynamic. That is no ShallotError, and goes on.
    if (!(error instanceof ShallotError)) throw error
    console.error('Status check failed:', error.message)
    return <h1>The back end is down</h1>
  }
}
