type Pem = string | Uint8Array | readonly (string | Uint8Array)[]

/** Options for Node's `tls.connect`. The usual ones are listed; any other is passed on too. */
export interface TlsOptions {
  /** The certificate authorities to trust, as PEM. Default: Node's own. */
  ca?: Pem
  /** The client's certificate, as PEM. Default: none. */
  cert?: Pem
  /** The client's private key, as PEM. Default: none. */
  key?: Pem
  /** The client's certificate and key, as PKCS#12. Default: none. */
  pfx?: Uint8Array
  /** Opens `key` or `pfx`. Default: none. */
  passphrase?: string
  /** Whether to refuse a server whose certificate cannot be verified. Default: `true`. */
  rejectUnauthorized?: boolean
  [option: string]: unknown
}

/** The options of `undiciTransport`. */
export interface UndiciTransportOptions {
  /**
   * Whether to speak HTTP/2 to `https` servers that offer it. The others get HTTP/1.1, and that is remembered.
   * Default: `false`.
   *
   * - An abort resets only its own stream. After 500 resets the connection is replaced, whatever `connections` says.
   * - A response that is read slowly pauses after 4 MiB, and the others go on. An idle connection closes after 60 s.
   * - A stream that is reset in mid-body fails with a `NetworkError`. One that the server refuses has `sent: false`,
   *   and so has every request after a GOAWAY that accepts none.
   * - A server that is silent for 4 s while a response is due gets a PING. If the answer is late, new calls use a new
   *   connection. Those on the old one fail after 10 s of silence, plus a second for each 8 kB still on its way up.
   */
  http2?: boolean
  /**
   * The most connections to one origin. Further requests wait their turn. Default: no limit on HTTP/1.1, and one that
   * takes new requests on HTTP/2.
   */
  connections?: number
  /**
   * The most milliseconds to make a connection: the lookup, a proxy's tunnel and the TLS handshake together. Default:
   * `false`, which leaves it to the call's `timeout` and `attemptTimeout`.
   */
  connectTimeout?: number | false
  /**
   * The milliseconds after which a connection takes no new request, so that traffic follows DNS. What it carries then
   * goes on to its end. Each connection retires up to a fifth sooner, at random. Default: 300,000. `false` for no limit.
   */
  maxConnectionAge?: number | false
  /**
   * The most bytes of headers in a response. Past it, the call fails with a `TooLargeError`. Default: 65,536, or Node's
   * `--max-http-header-size` if that is more.
   */
  maxHeaderBytes?: number
  /** A private CA, a client certificate, and other TLS settings. Default: Node's. */
  tls?: TlsOptions
  /**
   * A proxy for every request, loopback included, or `false` for none. `http://` is assumed if it has no scheme. An
   * `http:` request to an `http:` proxy is forwarded, and any other is tunnelled with `CONNECT`. Default: `HTTP_PROXY`,
   * `HTTPS_PROXY` and `NO_PROXY`, as they are when the transport is made, and never for loopback.
   *
   * Commas or white space separate the entries of `NO_PROXY`. `example.com`, `.example.com` and `*.example.com` all
   * cover that name and its subdomains, in any letter case. A name or an address may have a port: `[fd00::1]:8080`.
   */
  proxy?: string | URL | false
  /**
   * The only addresses to connect to, for URLs that come from users: IP addresses, CIDR ranges, and `'public'`, which
   * leaves out loopback, private, link-local and reserved ranges. Any other, or a name that has any other, fails with a
   * `DestinationError`, after a redirect too. A proxy, `socketPath` and a `dispatcher` would get round it, and are
   * refused. That error is not retried, queued or counted by a breaker, and the transport shares no cache entry with
   * another. Calls that `shallot-http/testing/register` gives to a mock are not judged. Default: any address.
   *
   * @example
   * undiciTransport({ destinations: ['public', '10.1.0.0/16'] })
   */
  destinations?: readonly string[]
  /**
   * Says that the proxy refuses what `destinations` would, so that the two may be used together. Names that go to the
   * proxy are then left to it. Addresses in URLs, and direct connections, are still judged. Default: `false`.
   */
  proxyFilters?: boolean
  /**
   * Finds a name's addresses for each new connection, with the signature of `dns.lookup`. An error with a resolver's
   * code, such as `ENOTFOUND` or `EAI_AGAIN`, is a `NetworkError`. Any other is a refusal: the `cause` of a
   * `DestinationError`. It is not called for an address, so filter with `destinations`. Default: `dns.lookup`.
   */
  lookup?(
    hostname: string,
    options: { all: true; family?: number; hints?: number },
    callback: (error: Error | null, found?: string | { address: string; family: number }[], family?: number) => void,
  ): void
  /**
   * A Unix socket to connect to. The URL still gives the path and the `Host` header. Proxy variables are ignored, and a
   * `proxy` URL is refused. Default: none.
   */
  socketPath?: string
  /**
   * An undici 7 or 8 dispatcher of your own, in place of all the options above: a `MockAgent`, for example.
   * Closing it is up to you. Default: none.
   */
  dispatcher?: { dispatch(options: never, handler: never): unknown }
}
