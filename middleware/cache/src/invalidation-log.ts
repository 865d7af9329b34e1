import { BoundedMap } from 'shallot-http/kit'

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
  readonly #lastByLabel = new BoundedMap<string, number>(REMEMBERED, {
    onDrop: (position) => (this.#floor = Math.max(this.#floor, position)),
  })

  note(labels: readonly string[]): void {
    this.position++
    for (const label of labels) this.#lastByLabel.set(label, this.position)
  }

  noteEverything(): void {
    this.#floor = ++this.position
  }

  hasSince(position: number, labels: readonly string[]): boolean {
    if (position < this.#floor) return true
    return labels.some((label) => (this.#lastByLabel.get(label) ?? 0) > position)
  }
}
