'use server'

import { cookies } from 'next/headers'
import { redirect } from 'next/navigation'
import { api } from '@/lib/api'

/** Uses the part of the back end that knows a visitor by its session cookie. Returns the note as it was saved. */
export async function addNote(form: FormData): Promise<string> {
  const session = (await cookies()).get('session')?.value || redirect('/sign-in')
  // Only the cookie that the back end needs: the others are not its business, and each change would be a cache miss.
  const asVisitor = { auth: false, headers: { cookie: `session=${encodeURIComponent(session)}` } } as const

  const { data: settings } = await api.get<{ signature: string }>('/settings', asVisitor)
  const text = `${form.get('text')} (${settings.signature})`
  // This write drops the cached /notes.
  return (await api.post<{ text: string }>('/notes', { text }, asVisitor)).data.text
}
