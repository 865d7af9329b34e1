// The ranges, as a pure function. No socket is opened here.
import { expect, test } from 'vitest'
import { allowedBy } from '../../src/transport/node/connect/addresses.js'

const isPublic = allowedBy(['public'])
const ONES = 'ffff:ffff:ffff:ffff:ffff:ffff'

test.each([
  ['0.0.0.0', '0.255.255.255', ['1.0.0.0']],
  ['10.0.0.0', '10.255.255.255', ['9.255.255.255', '11.0.0.0']],
  ['100.64.0.0', '100.127.255.255', ['100.63.255.255', '100.128.0.0']],
  ['127.0.0.0', '127.255.255.255', ['126.255.255.255', '128.0.0.0']],
  ['169.254.0.0', '169.254.255.255', ['169.253.255.255', '169.255.0.0']],
  ['172.16.0.0', '172.31.255.255', ['172.15.255.255', '172.32.0.0']],
  ['192.0.0.0', '192.0.0.255', ['191.255.255.255', '192.0.1.0']],
  ['192.0.2.0', '192.0.2.255', ['192.0.1.255', '192.0.3.0']],
  ['192.88.99.0', '192.88.99.255', ['192.88.98.255', '192.88.100.0']],
  ['192.168.0.0', '192.168.255.255', ['192.167.255.255', '192.169.0.0']],
  ['198.18.0.0', '198.19.255.255', ['198.17.255.255', '198.20.0.0']],
  ['198.51.100.0', '198.51.100.255', ['198.51.99.255', '198.51.101.0']],
  ['203.0.113.0', '203.0.113.255', ['203.0.112.255', '203.0.114.0']],
  ['224.0.0.0', '239.255.255.255', ['223.255.255.255']],
  ['240.0.0.0', '255.255.255.255', []],
  ['::', `1fff:ffff:${ONES}`, ['2000::']],
  ['2001::', `2001:1ff:${ONES}`, [`2000:ffff:${ONES}`, '2001:200::']],
  ['2001:db8::', `2001:db8:${ONES}`, [`2001:db7:${ONES}`, '2001:db9::']],
  ['2002::', `2002:ffff:${ONES}`, [`2001:ffff:${ONES}`, '2003::']],
  ['3fff::', `3fff:fff:${ONES}`, [`3ffe:ffff:${ONES}`, '3fff:1000::']],
  ['4000::', `ffff:ffff:${ONES}`, [`3fff:ffff:${ONES}`]],
])("'public' leaves out %s to %s, and not their neighbours", (first, last, neighbours) => {
  const spellings = (address: string) => (address.includes('.') ? [address, `::ffff:${address}`] : [address])
  expect([first, last].flatMap(spellings).filter(isPublic)).toEqual([])
  expect(neighbours.flatMap(spellings).filter((address) => !isPublic(address))).toEqual([])
})

test('other spellings of a private address, and what is no address, are not public', () => {
  const spellings = ['::1', '::ffff:7f00:1', '0:0:0:0:0:FFFF:A00:1', '::10.0.0.1', '64:ff9b::a00:1', 'fe80::1%eth0']
  expect([...spellings, '::ffff:10.0.0.1%1', '', 'a.test', '1', '010.0.0.1', '1.0.0.0%1'].filter(isPublic)).toEqual([])
})

test.each([
  [[], [], ['1.0.0.0', '2000::']],
  [['10.0.0.1'], ['10.0.0.1', '::ffff:a00:1'], ['10.0.0.2', '1.0.0.0']],
  [
    ['public', '10.1.0.0/16', 'fd00::/8'],
    ['1.0.0.0', '10.1.255.255', 'fd12::1'],
    ['10.2.0.0', 'fc00::1'],
  ],
  [['::/0'], ['::1'], ['10.0.0.1', '::ffff:10.0.0.1']],
  [['0.0.0.0/0'], ['10.0.0.1', '::ffff:10.0.0.1'], ['::1']],
  [['::ffff:10.0.0.0/104'], ['10.0.0.1', '::ffff:10.0.0.1'], ['11.0.0.1']],
])('%j allows %j, and not %j', (list, allowed, refused) => {
  expect([...allowed, ...refused].filter(allowedBy(list))).toEqual(allowed)
})
