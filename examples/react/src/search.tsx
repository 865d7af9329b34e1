import { useState } from 'react'
import { useContacts } from './contacts'

export function Search() {
  const [text, setText] = useState('')
  const contacts = useContacts(text)
  return (
    <section>
      <label>
        Search <input type="search" value={text} onChange={(event) => setText(event.target.value)} />
      </label>
      <ul aria-busy={contacts.isPlaceholderData}>
        {contacts.data?.map(({ id, name, email }) => (
          <li key={id}>
            {name} <small>{email}</small>
          </li>
        ))}
      </ul>
      {contacts.data?.length === 0 && <p>Nobody has that name.</p>}
      {contacts.isError && <p>The search failed.</p>}
    </section>
  )
}
