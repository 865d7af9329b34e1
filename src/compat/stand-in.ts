// biome-ignore lint/suspicious/noExplicitAny: a constraint that every constructor meets
type Constructor = new (...args: any[]) => object

/** A constructor that makes an instance of whichever class `choose` gives at that moment. */
export function standIn(choose: () => Constructor): Constructor {
  return function construct(...args: unknown[]) {
    return new (choose())(...args)
  } as never
}
