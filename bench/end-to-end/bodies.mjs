/** The records in each size of body. They are made on demand, so that a worker holds only those that it checks. */
export const records = {
  small: () => makeRecords(15, 15),
  medium: () => makeRecords(160, 15),
  large: () => makeRecords(1000, 950),
}

function makeRecords(count, nameLength) {
  const name = (id) => `Item number ${id}`.padEnd(nameLength, ' and so on')
  const items = Array.from({ length: count }, (_, id) => ({ id, name: name(id), price: 100 + id, inStock: id % 3 > 0 }))
  // Through JSON, so that the strings are flat like those they are compared with.
  return JSON.parse(JSON.stringify(items))
}

/** Compares every field by hand, since a general deep comparison would cost more than the fastest clients do. */
export function areSameRecords(actual, expected) {
  if (actual?.length !== expected.length) return false
  for (let index = 0; index < expected.length; index++) {
    const a = actual[index]
    const b = expected[index]
    if (a.id !== b.id || a.name !== b.name || a.price !== b.price || a.inStock !== b.inStock) return false
  }
  return true
}
