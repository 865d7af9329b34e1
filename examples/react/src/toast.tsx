import { useEffect, useState } from 'react'

let show: ((latest: { text: string }) => void) | undefined

/** Works outside React, where `onError` runs. */
export const toast = (text: string) => show?.({ text })

export function Toast() {
  const [latest, setLatest] = useState<{ text: string }>()
  useEffect(() => {
    show = setLatest
    const timer = latest && setTimeout(() => setLatest(undefined), 5000)
    return () => clearTimeout(timer)
  }, [latest])
  return latest && <p role="alert">{latest.text}</p>
}
