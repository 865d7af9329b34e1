/** How a hop's body is coming along, for a body that goes in pieces. Times are by `performance.now()`. */
export class UploadRecord {
  /** When the connection last took a piece. */
  movedAt = -Infinity
  /** Whether no more of the body is wanted. */
  isOver = false
  #sourceTime = 0
  #askedAt: number | undefined
  #listeners: (() => void)[] = []

  /** Whether it is the caller's own source that is being waited for. */
  get awaitsSource(): boolean {
    return this.#askedAt !== undefined
  }

  set awaitsSource(isWaiting: boolean) {
    const now = performance.now()
    this.#sourceTime = this.sourceTime(now)
    this.#askedAt = isWaiting && !this.isOver ? now : undefined
  }

  /** How long the source was waited for. */
  sourceTime(now: number): number {
    return this.#sourceTime + now - (this.#askedAt ?? now)
  }

  onEnd(listener: () => void): void {
    if (this.isOver) listener()
    else this.#listeners.push(listener)
  }

  end(): void {
    this.isOver = true
    this.awaitsSource = false
    for (const listener of this.#listeners.splice(0)) listener()
  }
}
