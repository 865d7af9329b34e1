import { useMutation, useQuery } from '@tanstack/react-query'
import { matchError } from 'shallot-http/sdk'
import { api, queryClient } from './api'
import { session } from './session'

/** Its `data` is the user, or `null` if nobody is signed in. */
export function useMe() {
  return useQuery({
    queryKey: ['me'],
    queryFn: ({ signal }) =>
      api.get<{ name: string }>('me', { signal }).then(({ data }) => data, matchError({ 401: null })),
  })
}

export function SignIn() {
  const signIn = useMutation({
    mutationFn: (form: FormData) => api.post<{ token: string }>('sign-in', Object.fromEntries(form), { auth: false }),
    onSuccess({ data }) {
      session.token = data.token
      // What is cached may be somebody else's.
      return queryClient.resetQueries()
    },
  })
  return (
    <form action={(form) => signIn.mutate(form)}>
      <label>
        Your name <input name="name" required />
      </label>
      <button type="submit" disabled={signIn.isPending}>
        Sign in
      </button>
    </form>
  )
}

export function SignOut({ name }: { name: string }) {
  const signOut = useMutation({
    mutationFn: () => api.post('sign-out', undefined, { auth: false }),
    onSuccess: () => location.reload(),
  })
  return (
    <p>
      Signed in as {name}{' '}
      <button type="button" onClick={() => signOut.mutate()}>
        Sign out
      </button>
    </p>
  )
}
