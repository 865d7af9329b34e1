const items = Array.from({ length: 16 }, (_, id) => ({ id, name: `Item number ${id}`, price: 100 + id, inStock: true }))

/** For each scenario: what the server sends, which path the nth request asks for, and how its parsed body is checked. */
export const scenarios = {
  get: {
    title: 'GET of 1 kB of JSON, distinct URLs, no-store',
    inFlight: 50,
    headers: { 'content-type': 'application/json', 'cache-control': 'no-store' },
    body: JSON.stringify({ items }),
    path: (n) => `/get/${n}`,
    isRight: (data) => data.items.length === items.length && data.items.at(-1).name === items.at(-1).name,
  },
}
