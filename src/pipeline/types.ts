import type { HttpRequest } from '../message/request.js'
import type { HttpResponse } from '../message/response.js'
import type { Trip } from '../message/trip.js'
import type { ClientOptions } from './client-options.js'

/** The per-call options of a middleware that defines none. */
export type NoOptions = Record<never, never>

/** One thing that a layer or a transport keeps, such as a circuit. `status` says how its fields are read. */
export type StatusRow = Record<string, string | number | boolean>

/** What `status` gives: rows by each layer's name, and the transport's under `transport`. */
export type Status = Record<string, StatusRow[]>

/** One call, as a layer sees it. `Options` are the per-call options that the layer defines. */
export interface Context<Options = NoOptions> {
  /** The request, which a layer may change before it calls `next`. */
  readonly request: HttpRequest
  /** The answer so far. */
  response: HttpResponse | undefined
  /** The call's options over the client's, including those that middleware define. One that nobody set is absent. */
  readonly options: Readonly<
    ClientOptions &
      Partial<Options> & {
        /** `true` in a call to `client.fetch`, whose caller expects the standard's behaviour. Absent in any other. */
        viaFetch?: boolean
      }
  >
  /** The client's options alone, for a layer that must tell a default from what the call set. */
  readonly clientOptions: Readonly<ClientOptions & Partial<Options>>
  /**
   * Gives `status(client)` for this call's client. It can be kept, and holds nothing of the call. Clients that report on
   * the same layers and transport, as `extend` makes them, have the same function, which lives as long as those do.
   * To add up several clients, pass each the same new `Set`: a layer or transport that they share then gives its rows once,
   * and gives all of them, so that the sums are right beyond 100 rows.
   */
  readonly clientStatus?: (seen?: Set<object>) => Status
  /** Scratch space shared by all forks of one call. Key yours with a symbol. */
  readonly state: Record<string | symbol, unknown>
  /** How many trips the call has made so far, on all its forks. A joined flight's trips count too. */
  attempts: number
  /** What each of those trips did, in order. Each read gives a new, frozen list. */
  readonly trips: readonly Trip[]
  /** Where a transport reports how its request is going. A layer's context has none. */
  readonly hop?: Hop | undefined
  /** When the call's time runs out, as `Date.now()` counts, or `Infinity`. */
  readonly deadline: number
  /** The call's cancellation as an `AbortSignal`. It is made when first read; `aborted` and `onAbort` cost less. */
  readonly signal: AbortSignal
  /** Whether the call was aborted or ran out of time. */
  readonly aborted: boolean
  /** Calls `listener` on abort or deadline, at once if that has happened. Returns a function that unsubscribes. */
  onAbort(listener: (reason: unknown) => void): () => void
  /** Waits `ms` milliseconds. Rejects on abort or deadline. */
  sleep(ms: number): Promise<void>
  /**
   * Says why the layer did something, for `debug()` to show. It does nothing when nobody listens. Give a function if the
   * text is costly to build, since that is called only for a listener, at once, and cannot fail the call. An `http:` or
   * `https:` URL is redacted, but other text is not, so leave secrets out.
   *
   * @example
   * ctx.note('not signed, since the path is public')
   */
  note(text: string | (() => string)): void
  /** A copy that outlives its caller, for a shared flight or a background refresh. It starts with the same deadline. */
  fork(options: { detached: true }): DetachedContext<Options>
  /** A copy that you can `abort` by itself. It follows this context's abort and deadline, also if that deadline moves. */
  fork<Flag extends boolean>(options: {
    cancellable: Flag
    detached?: false
  }): Flag extends true ? CancellableContext<Options> : Context<Options>
  /** A copy with its own request. Pass one to each `next` if you call it more than once. */
  fork(options?: { detached?: boolean }): Context<Options>
  /** Who is asking, by the `identity` of every installed middleware. Await it. It may hold credentials. */
  identity(): string | Promise<string>
  /** Runs `middleware` around each hop of this context's trips, inside the redirect loop. Call it on a fork, for `next`. */
  onEachHop(middleware: Middleware<Options>): void
}

/** A fork that can be cancelled without ending its call. */
export interface CancellableContext<Options = NoOptions> extends Context<Options> {
  /** Cancels everything that runs on this fork. `next(fork)` rejects with `reason`. */
  abort(reason?: unknown): void
}

/** A fork that its caller's abort and deadline do not reach. A stream that it opens is its own to read or abort. */
export interface DetachedContext<Options = NoOptions> extends Context<Options> {
  /** When this fork's time runs out. It can be moved; a time that has passed ends the fork at once. */
  deadline: number
  /** Cancels everything that runs on this fork. */
  abort(reason?: unknown): void
}

/** Runs the inner layers, on `ctx` or else on the layer's own context. It may be called again, also concurrently. */
export type Next = (ctx?: Context) => Promise<HttpResponse>

// biome-ignore lint/suspicious/noConfusingVoidType: a layer that returns nothing must type-check
export type Answer = HttpResponse | void

export type Identity = string | null | undefined

/** How a call ended. */
export interface Settled<Options = NoOptions> {
  /** What the caller gets, or `undefined` if the call rejects. The layers' last answer is then `ctx.response`. */
  readonly response: HttpResponse | undefined
  /** What the call rejects with, after `onError`. */
  readonly error: unknown
  /** The error before `onError`, which may have thrown another in its place. It says what went wrong with the call. */
  readonly originalError?: unknown
  /** The outermost context. A call that was refused before any layer has the URL `about:invalid`, and unchecked options. */
  readonly ctx: Context<Options>
}

/** One layer of the onion. Its answer is the response that it returns or, if it returns nothing, `ctx.response`. */
export interface Middleware<Options = NoOptions> {
  (ctx: Context<Options>, next: Next): Answer | Promise<Answer>
  /**
   * Says who this layer asks as, so that `cache()` and `dedupe()` keep callers apart wherever the layer sits. A layer
   * that has one may change headers or the URL, or answer by itself, inside them. If what it does is the same for
   * everybody, return `undefined`.
   */
  identity?(ctx: Context<Options>): Identity | Promise<Identity>
  /**
   * Those of the layer's per-call options that calls may differ in and still share one request, since they do not change
   * the response, or `identity` tells of them. Default: none, so each option keeps calls apart.
   */
  perCallerOptions?: readonly string[]
  /**
   * Reshapes parsed JSON at the client's edge, before `schema` and `HttpError` see it. It runs for every caller, also
   * when a layer further out answered from a cache. Inner layers go first. If it throws for a status of 400 or above,
   * the data stays as it was.
   *
   * @example
   * unwrap.mapData = (body, ctx) => (ctx.response?.ok ? (body as { data: unknown }).data : body)
   */
  mapData?(data: unknown, ctx: Context<Options>): unknown
  /**
   * For a layer whose `mapData` renames keys: renames a dotted path of `HttpError.fieldErrors` to match, since a list of
   * errors has its fields as values. The path may have been renamed already.
   */
  mapField?(path: string, ctx: Context<Options>): string
  /** Hears of each client that the layer is added to, with its options. A client from `extend` only inherits the layer. */
  onUse?(event: { readonly options: Readonly<ClientOptions> }): void
  /**
   * The layer's present state, for `status(client)`, which keeps the first 100 rows, so put those that matter first.
   * Leave secrets and paths out.
   */
  status?(): readonly StatusRow[]
  /**
   * Hears once what the caller gets, after parsing, `schema` and `onError`, also of a call that never reached this layer.
   * For a stream that is at its headers. Inner layers go first. It is not waited for, and its failure changes nothing.
   */
  onSettled?(event: Settled<Options>): unknown
}

/**
 * What a transport tells the core about one request, for `trip.sent` and `trip.timings`. Every report is optional. With
 * none, the request counts as sent from the start, unless it fails with a `NetworkError` that has `sent: false`.
 */
export interface Hop {
  /**
   * The request waits for one of the transport's own connections, and that time is not held against the server. Nothing
   * leaves before `sending`.
   */
  queued(): void
  /** The request waits for DNS, TCP or TLS. Nothing leaves before `sending`. */
  connecting(): void
  /**
   * The connection could not be made. A transport around this one may try another way, and report nothing. On Node,
   * `wasSending` takes back the last `sending`, for a request that the server is known not to have read.
   */
  refused(wasSending?: boolean): void
  /** The request is about to leave. */
  sending(): void
  /**
   * The upload has made progress, so the default timeout starts again, with time for `unseenBytes` on a slow line. If you
   * cannot see progress, call it once with the body's size.
   */
  uploading(unseenBytes?: number): void
  /** The response's headers have arrived. */
  receiving(status: number): void
}

/** Sends one request and gives its response, whatever the status. The core follows redirects and applies limits. */
export interface Transport {
  (ctx: Context): Promise<HttpResponse>
  /** Headers that every request starts with. */
  headers?: Readonly<Record<string, string>>
  /**
   * Transports with the same identity get the same answers, so their callers may share a cache, across processes too.
   * Without one, a transport shares with no other.
   */
  identity?: string
  /** Closes idle connections once requests in flight have ended. A later request opens new ones. */
  close?(): Promise<void>
  /** The present state of its connections, for `status(client)`, which keeps the first 100 rows. Leave secrets out. */
  status?(): readonly StatusRow[]
}
