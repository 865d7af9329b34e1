import { startTimer, within } from 'shallot-http/kit'
import { evaluate, isClosed, isReady, type RedisClient, type RunScript } from './client.js'

const PROBE_EVERY_MS = 250
/** A client may lose a command without ever rejecting it. */
const PROBE_LOST_MS = 30_000
/** After an outage, other processes need a probe or two to send the invalidations that they owe. */
const CATCH_UP_MS = 3 * PROBE_EVERY_MS
/** A full Redis takes a write whenever a key has expired, so it has recovered only after this long with no refusal. */
const SETTLED_MS = 10_000
/** Redis is full, is a replica, cannot save, or has too few replicas. It still answers reads. */
const WRITE_REFUSED = /\b(OOM|READONLY|MISCONF|NOREPLICAS)\b/

const isRefusal = (error: unknown): boolean => error instanceof Error && WRITE_REFUSED.test(error.message)

interface ConnectionSettings {
  readonly timeout: number
  report(error: unknown): void
  /** What must be done in Redis as soon as it takes writes. */
  readonly backlog: { isEmpty(): boolean; replay(run: RunScript): Promise<void> }
}

/**
 * Keeps Redis's faults away from calls: after one, nothing is sent until a probe in the background succeeds. A refused
 * write costs only that write.
 */
export class Connection {
  readonly #client: RedisClient
  readonly #settings: ConnectionSettings
  #isDown = false
  #isRecovering = false
  #hasAnswered = false
  /** Probes ask for this key, since in a cluster the other nodes may be well. */
  #failedKey = ''
  #nextProbeAt = 0
  #caughtUpAt = 0
  /** The latest write that Redis refused, until it takes such writes again. */
  #refused: { readonly script: string; readonly at: number } | undefined
  #hasReportedRefusal = false

  constructor(client: RedisClient, settings: ConnectionSettings) {
    this.#client = client
    this.#settings = settings
  }

  /** As `attempt`, but reads resume a little after writes, since Redis may still lack what other processes owe it. */
  async read<Result>(work: (run: RunScript) => Promise<Result>): Promise<Result | undefined> {
    return performance.now() < this.#caughtUpAt ? undefined : this.attempt(work)
  }

  /** What `work` gives, or `undefined` if Redis is of no use, in which case `onLost` is called first. Never rejects. */
  async attempt<Result>(work: (run: RunScript) => Promise<Result>, onLost?: () => void): Promise<Result | undefined> {
    try {
      if (!this.#isDown) return await work(this.#runWhileUp)
    } catch (error) {
      this.#noteFailure(error)
    }
    onLost?.()
    if (!this.#isRecovering && this.#needsRecovery()) void this.#recover()
    return undefined
  }

  #noteFailure(error: unknown): void {
    const isKnown = isRefusal(error) ? this.#hasReportedRefusal : this.#isDown
    if (isRefusal(error)) this.#hasReportedRefusal = true
    else this.#isDown = true
    if (!isKnown) this.#settings.report(error)
  }

  #needsRecovery(): boolean {
    return this.#isDown || !this.#settings.backlog.isEmpty()
  }

  readonly #runWhileUp: RunScript = (...command) =>
    this.#isDown ? Promise.reject(new Error('redisStore(): Redis is unavailable')) : this.#run(...command)

  readonly #run: RunScript = async (script, key, ...args) => {
    try {
      // Only a client's first connection is waited for. Later, commands would pile up in its offline queue.
      if (this.#hasAnswered && !isReady(this.#client)) throw new Error('redisStore(): the client is not connected')
      const reply = await this.#inTime(evaluate(this.#client, script, key, args))
      this.#hasAnswered = true
      if (this.#refused?.script === script && performance.now() - this.#refused.at > SETTLED_MS) {
        this.#refused = undefined
        this.#hasReportedRefusal = false
      }
      return reply
    } catch (error) {
      if (isRefusal(error)) this.#refused = { script, at: performance.now() }
      else this.#failedKey = key
      throw error
    }
  }

  async #recover(): Promise<void> {
    const { backlog } = this.#settings
    this.#isRecovering = true
    // A closed client ends the loop, so that it can be collected. The next call starts another.
    do {
      await new Promise<void>((wake) => startTimer(PROBE_EVERY_MS, wake, { unref: true }))
      if (!isReady(this.#client) || performance.now() < this.#nextProbeAt) continue
      try {
        await this.#probe()
        while (!backlog.isEmpty()) await backlog.replay(this.#run)
        if (this.#isDown) this.#caughtUpAt = performance.now() + CATCH_UP_MS
        this.#isDown = false
      } catch (error) {
        // Reads may go on, since they pass over what the backlog owes. Any other fault is for a call to report.
        if (isRefusal(error)) this.#isDown = false
      }
    } while (this.#needsRecovery() && !isClosed(this.#client))
    this.#isRecovering = false
  }

  /** One at a time, or they would pile up before a frozen server. */
  #probe(): Promise<unknown> {
    this.#nextProbeAt = performance.now() + PROBE_LOST_MS
    const probe = evaluate(this.#client, 'return 1', this.#failedKey, []).finally(() => {
      this.#nextProbeAt = 0
    })
    return this.#inTime(probe)
  }

  #inTime(reply: Promise<unknown>): Promise<unknown> {
    const { timeout } = this.#settings
    return within(timeout, reply, () => {
      throw new Error(`redisStore(): Redis did not answer within ${timeout} ms`)
    })
  }
}
