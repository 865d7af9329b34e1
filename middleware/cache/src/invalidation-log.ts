const REMEMBERED = 10_000

/**
 * Tells whether a response was invalidated while it was in flight. A call only notes `position` as it starts, so calls
 * in flight cost nothing to track.
 */
export class InvalidationLog {
  /** Grows with every invalidation. */
  position = 0
  /** What started before this is taken as invalidated. */
  #floor = 0
  // Two generations, so that forgetting the older half takes no search.
  #recent = new Map<string, number>()
  #older = new Map<string, number>()
  #olderEndsAt = 0

  note(labels: readonly string[]): void {
    if (this.#recent.size >= REMEMBERED / 2) {
      this.#floor = Math.max(this.#floor, this.#olderEndsAt)
      this.#olderEndsAt = this.position
      this.#older = this.#recent
      this.#recent = new Map()
    }
    this.position++
    for (const label of labels) this.#recent.set(label, this.position)
  }

  noteEverything(): void {
    this.#floor = ++this.position
  }

  hasSince(position: number, labels: readonly string[]): boolean {
    if (position < this.#floor) return true
    return labels.some((label) => (this.#recent.get(label) ?? this.#older.get(label) ?? 0) > position)
  }
}
