import { redirect } from 'next/navigation'
import { UnauthorizedError } from 'shallot-http'
import { api } from '@/lib/api'
import { Notes } from './notes'

export default async function Home() {
  const { data, meta } = await api.get<{ name: string }>('/profile').catch((error: unknown) => {
    if (error instanceof UnauthorizedError) redirect('/sign-in')
    // Next.js's own signals arrive here too, so what is not handled is thrown on.
    throw error
  })
  return (
    <main>
      <h1 data-cache={meta.cache}>Hello, {data.name}</h1>
      <Notes />
    </main>
  )
}
