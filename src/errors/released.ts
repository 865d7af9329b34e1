// What the errors of released middleware do not say for themselves, by their codes. No other file of the core names one.

/** The code of the class that each extends today. */
export const RELEASED_PARENTS: Readonly<Record<string, string>> = { ERR_CIRCUIT_OPEN: 'ERR_UNAVAILABLE' }

export const RELEASED_TRANSIENT: readonly string[] = ['ERR_QUEUE_FULL']

export const RELEASED_MESSAGES: Readonly<Record<string, string>> = {
  ERR_QUEUED: 'Your change is saved, and will be sent when the connection is back.',
}
