import nodeModule from 'node:module'

interface Builtins {
  'node:async_hooks': typeof import('node:async_hooks')
  'node:buffer': typeof import('node:buffer')
  'node:fs': typeof import('node:fs')
  'node:stream': typeof import('node:stream')
  'node:util': typeof import('node:util')
  'node:crypto': typeof import('node:crypto')
  'node:http': typeof import('node:http')
  'node:http2': typeof import('node:http2')
  'node:net': typeof import('node:net')
  'node:tls': typeof import('node:tls')
  'node:zlib': typeof import('node:zlib')
}

/** One of Node's modules, loaded at its first use. An import would add it to every cold start. */
export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  // Node 21 and 22.0 to 22.2 lack `getBuiltinModule`. Bundlers try to follow a `createRequire` that they can see.
  return process.getBuiltinModule?.(name) ?? Reflect.get(nodeModule, 'createRequire')(process.execPath)(name)
}
