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
  /** The most bytes of headers in a response. Default: 65,536, or Node's `--max-http-header-size` if that is more. */
  maxHeaderBytes?: number
  /** A private CA, a client certificate, and other TLS settings. Default: Node's. */
  tls?: TlsOptions
  /**
   * A proxy for every request, or `false` for none. Default: `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`, as they are
   * when the transport is made, and never for loopback.
   */
  proxy?: string | URL | false
  /** A Unix socket to connect to, in place of the URL's host. Default: none. */
  socketPath?: string
  /**
   * An undici 7 or 8 dispatcher of your own, in place of all the options above: a `MockAgent`, for example.
   * Closing it is up to you. Default: none.
   */
  dispatcher?: { dispatch(options: never, handler: never): unknown }
}
