import { useMutation } from '@tanstack/react-query'
import { useState } from 'react'
import type { Progress } from 'shallot-http'
import { api } from './api'

export function Upload() {
  const [progress, setProgress] = useState<Progress>()
  const upload = useMutation({
    mutationFn: (file: File) => api.post<{ size: number }>('files', file, { onUploadProgress: setProgress }),
    onSettled: () => setProgress(undefined),
  })
  return (
    <section>
      <label>
        Upload a file
        <input
          type="file"
          disabled={upload.isPending}
          onChange={({ target }) => {
            if (target.files?.[0]) upload.mutate(target.files[0])
            // So that the same file can be chosen again after a failure.
            target.value = ''
          }}
        />
      </label>
      {upload.isPending && <progress value={progress?.loaded} max={progress?.total} />}
      {upload.isSuccess && <p>The server received {upload.data.data.size.toLocaleString('en')} bytes.</p>}
    </section>
  )
}
