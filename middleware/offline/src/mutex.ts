/**
 * Runs the tasks of each key one after another, in the order in which they were given. A failure does not hold up the
 * next, and an idle key takes no memory.
 */
export function createMutex(): <Result>(key: unknown, task: () => Promise<Result>) => Promise<Result> {
  const lasts = new Map<unknown, Promise<unknown>>()
  return (key, task) => {
    const result = (lasts.get(key) ?? Promise.resolve()).then(task)
    const leave = (): unknown => lasts.get(key) === last && lasts.delete(key)
    const last: Promise<unknown> = result.then(leave, leave)
    lasts.set(key, last)
    return result
  }
}
