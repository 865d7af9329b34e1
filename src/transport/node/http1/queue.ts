/** An item's place in a `Queue`. */
export class Place<Item> {
  before: Place<Item> | undefined = undefined
  after: Place<Item> | undefined = undefined
  /** Nothing once it has left. */
  item: Item | undefined

  constructor(item: Item) {
    this.item = item
  }
}

/**
 * First in, first out, and any item can leave early. A Set would do, but a busy one keeps making new tables, each
 * pointed at by the last. That carries its members into the old generation, which makes a call half as dear again.
 */
export class Queue<Item> {
  size = 0
  first: Place<Item> | undefined = undefined
  #last: Place<Item> | undefined = undefined

  add(item: Item): Place<Item> {
    const place = new Place(item)
    place.before = this.#last
    if (this.#last) this.#last.after = place
    else this.first = place
    this.#last = place
    this.size++
    return place
  }

  /** Gives nothing if the item has left already. */
  take(place: Place<Item>): Item | undefined {
    const { item, before, after } = place
    if (item === undefined) return undefined
    if (before) before.after = after
    else this.first = after
    if (after) after.before = before
    else this.#last = before
    place.item = place.before = place.after = undefined
    this.size--
    return item
  }
}
