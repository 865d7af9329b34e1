import { cookies } from 'next/headers'
import { redirect } from 'next/navigation'
import { api } from '@/lib/api'

async function signIn(form: FormData): Promise<void> {
  'use server'
  const credentials = { name: form.get('name') }
  const { data } = await api.post<{ token: string; session: string }>('/sessions', credentials, { auth: false })
  const jar = await cookies()
  // Add `secure: true` when the app is served over HTTPS.
  for (const name of ['token', 'session'] as const) jar.set(name, data[name], { httpOnly: true, sameSite: 'lax' })
  redirect('/')
}

export default function SignIn() {
  return (
    <form action={signIn}>
      <input name="name" aria-label="Name" required />
      <button type="submit">Sign in</button>
    </form>
  )
}
