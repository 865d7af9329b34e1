/**
 * Tells a user's listener of an event. It runs inside somebody's call or in a timer, and its fault is not theirs, so
 * what it throws or rejects with is only logged, under `name`.
 */
export async function notify<Event>(
  name: string,
  listener: ((event: Event) => unknown) | undefined,
  event: Event,
): Promise<void> {
  try {
    await listener?.(event)
  } catch (error) {
    console.error(`shallot-http: ${name} threw`, error)
  }
}
