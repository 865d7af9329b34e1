/** How many of the oldest entries `isSpare` is asked about, so that making room in a large map stays cheap. */
const MOST_ASKED = 1000

/** What a `BoundedMap` takes beside its size. */
export interface BoundedMapOptions<Value> {
  /** Whether little is lost with this value. The oldest such goes first. Default: the oldest of all goes. */
  isSpare?: (value: Value) => boolean
  /** Hears of a value that was dropped to make room. Default: none. */
  onDrop?: (value: Value) => void
}

/** A `Map` of at most `max` entries, for state by origin or by key. The one set or obtained longest ago makes room. */
export class BoundedMap<Key, Value> extends Map<Key, Value> {
  readonly #max: number
  readonly #options: BoundedMapOptions<Value>
  #newest: Key | undefined

  constructor(max: number, options: BoundedMapOptions<Value> = {}) {
    super()
    this.#max = max
    this.#options = options
  }

  /** The value under `key`, which `make` gives on first use. */
  obtain(key: Key, make: (key: Key) => Value): Value {
    const known = this.get(key)
    // Most calls go where the last one went, and are spared the reordering.
    if (known !== undefined && key === this.#newest) return known
    const value = known === undefined ? make(key) : known
    this.set(key, value)
    return value
  }

  override set(key: Key, value: Value): this {
    if (!this.delete(key) && this.size >= this.#max) this.#makeRoom()
    this.#newest = key
    return super.set(key, value)
  }

  #makeRoom(): void {
    const dropped = this.#oldestSpare() ?? this.entries().next().value
    if (dropped && this.delete(dropped[0])) this.#options.onDrop?.(dropped[1])
  }

  #oldestSpare(): [Key, Value] | undefined {
    const { isSpare } = this.#options
    let asked = 0
    for (const entry of this) {
      if (!isSpare || asked++ === MOST_ASKED) break
      if (isSpare(entry[1])) return entry
    }
    return undefined
  }
}
