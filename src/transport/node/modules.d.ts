// undici's main entry point takes two to three times as long to load, and installs its own Agent behind the global fetch.

declare module 'undici/lib/dispatcher/client.js' {
  export { Client as default } from 'undici'
}

declare module 'undici/lib/api/api-connect.js' {
  import type { Dispatcher } from 'undici'
  export default function connect(this: Dispatcher, request: Dispatcher.ConnectOptions): Promise<Dispatcher.ConnectData>
}

declare module 'undici/lib/core/symbols.js' {
  const symbols: { kParser: symbol }
  export default symbols
}
