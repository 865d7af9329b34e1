import { type SyntheticEvent, useId } from 'react'
import { fieldErrorsOf } from './api'
import { useAddContact } from './contacts'

export function AddContact() {
  const add = useAddContact()
  const errors = fieldErrorsOf(add.error)

  function submit(event: SyntheticEvent<HTMLFormElement>) {
    event.preventDefault()
    const form = event.currentTarget
    add.mutate(new FormData(form), { onSuccess: () => form.reset() })
  }

  return (
    <form onSubmit={submit}>
      <Field label="Name" name="name" errors={errors.name} />
      <Field label="Email" name="email" errors={errors.email} />
      <button type="submit" disabled={add.isPending}>
        {add.isPaused ? 'Waiting for a connection' : 'Add contact'}
      </button>
    </form>
  )
}

function Field({ label, name, errors }: { label: string; name: string; errors?: string[] }) {
  const id = useId()
  return (
    <div>
      <label>
        {label} <input name={name} aria-invalid={!!errors} aria-describedby={id} />
      </label>
      <small id={id} className="error" aria-live="polite">
        {errors?.join(' ')}
      </small>
    </div>
  )
}
