import { onlineManager, QueryClientProvider } from '@tanstack/react-query'
import { StrictMode, useSyncExternalStore } from 'react'
import { createRoot } from 'react-dom/client'
import { SignIn, SignOut, useMe } from './account'
import { AddContact } from './add-contact'
import { queryClient } from './api'
import { Search } from './search'
import { Toast } from './toast'
import { Upload } from './upload'

function Page() {
  const me = useMe()
  if (me.data === undefined) return <p>{me.isError ? 'The app could not start. Please reload.' : 'Loading…'}</p>
  if (me.data === null) return <SignIn />
  return (
    <>
      <SignOut name={me.data.name} />
      <Search />
      <AddContact />
      <Upload />
    </>
  )
}

/** TanStack Query holds back queries and mutations while the browser is offline. This only says so. */
function OfflineNotice() {
  const isOnline = useSyncExternalStore(onlineManager.subscribe, () => onlineManager.isOnline())
  return !isOnline && <p role="status">You are offline. Keep this tab open, and your changes will be sent.</p>
}

createRoot(document.getElementById('app') as HTMLElement).render(
  <StrictMode>
    <QueryClientProvider client={queryClient}>
      <h1>Contacts</h1>
      <OfflineNotice />
      <Page />
      <Toast />
    </QueryClientProvider>
  </StrictMode>,
)
