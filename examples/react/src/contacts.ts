import { keepPreviousData, useMutation, useQuery } from '@tanstack/react-query'
import { api, queryClient } from './api'

type Contact = { id: number; name: string; email: string }

export function useContacts(q: string) {
  return useQuery({
    queryKey: ['contacts', q],
    queryFn: async ({ signal }) => (await api.get<Contact[]>('contacts', { query: { q }, signal })).data,
    placeholderData: keepPreviousData,
  })
}

export function useAddContact() {
  return useMutation({
    mutationFn: (form: FormData) => api.post('contacts', Object.fromEntries(form)),
    onSuccess: () => queryClient.invalidateQueries({ queryKey: ['contacts'] }),
  })
}
