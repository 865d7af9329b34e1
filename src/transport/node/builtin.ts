import nodeModule from 'node:module'

/** One of Node's modules, loaded at its first use. An import would add it to every cold start. */
export const builtin: typeof process.getBuiltinModule = (name: string) => {
  // Node 21 and 22.0 to 22.2 lack `getBuiltinModule`. Bundlers try to follow a `createRequire` that they can see.
  return process.getBuiltinModule?.(name) ?? Reflect.get(nodeModule, 'createRequire')(process.execPath)(name)
}
