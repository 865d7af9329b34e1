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
  /** Whether to speak HTTP/2 to `https` servers that offer it. The others get HTTP/1.1. Default: `false`. */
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
  /** The most bytes of headers in a response. Default: 65,536, or Node's `--max-http-header-size` if that is more. */
  maxHeaderBytes?: number
  /** A private CA, a client certificate, and other TLS settings. Default: Node's. */
  tls?: TlsOptions
  /**
   * A proxy for every request, or `false` for none. Default: `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`, as they are
   * when the transport is made, and never for loopback.
   */
  proxy?: string | URL | false
  /**
   * The only addresses to connect to, for URLs that come from users: IP addresses, CIDR ranges, and `'public'`, which
   * leaves out loopback, private, link-local and reserved ranges. Any other, or a name that has any other, fails with a
   * `DestinationError`, after a redirect too. A proxy, `socketPath` and a `dispatcher` would get round it, and are
   * refused. Calls that `shallot-http/testing/register` gives to a mock are not judged. Default: any address.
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
  /** A Unix socket to connect to, in place of the URL's host. Default: none. */
  socketPath?: string
  /**
   * An undici 7 or 8 dispatcher of your own, in place of all the options above: a `MockAgent`, for example.
   * Closing it is up to you. Default: none.
   */
  dispatcher?: { dispatch(options: never, handler: never): unknown }
}
