interface Link<Item> {
  readonly item: Item
  before: Link<Item> | undefined
  after: Link<Item> | undefined
}

/** First in, first out, and any item can leave in constant time. */
export class Queue<Item> {
  size = 0
  #first: Link<Item> | undefined
  #last: Link<Item> | undefined

  get first(): Item | undefined {
    return this.#first?.item
  }

  get last(): Item | undefined {
    return this.#last?.item
  }

  /** Returns the function that takes `item` out again. Call it once. */
  add(item: Item): () => void {
    const link: Link<Item> = { item, before: this.#last, after: undefined }
    if (this.#last) this.#last.after = link
    else this.#first = link
    this.#last = link
    this.size++

    return () => {
      const { before, after } = link
      if (before) before.after = after
      else this.#first = after
      if (after) after.before = before
      else this.#last = before
      this.size--
    }
  }
}
