'use client'

import { useQuery, useQueryClient } from '@tanstack/react-query'
import { useState } from 'react'
import { createClient } from 'shallot-http'
import { addNote } from './actions'

// The browser talks only to the route handler, and never holds the token.
const proxy = createClient()
const queryKey = ['notes']

export function Notes() {
  const queries = useQueryClient()
  const [saved, setSaved] = useState('')
  const notes = useQuery({
    queryKey,
    queryFn: async ({ signal }) => (await proxy.get<{ id: number; text: string }[]>('/api/notes', { signal })).data,
  })

  async function save(form: FormData): Promise<void> {
    setSaved(await addNote(form))
    await queries.invalidateQueries({ queryKey })
  }

  return (
    <section>
      <ul>
        {notes.data?.map(({ id, text }) => (
          <li key={id}>{text}</li>
        ))}
      </ul>
      {notes.isError && <p role="alert">The notes could not be loaded.</p>}
      {notes.isFetching && (
        <button type="button" onClick={() => queries.cancelQueries({ queryKey })}>
          Stop loading
        </button>
      )}
      <form action={save}>
        <input name="text" aria-label="Note" required />
        <button type="submit">Add</button>
      </form>
      <output>{saved && `Saved: ${saved}`}</output>
    </section>
  )
}
