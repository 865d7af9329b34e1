import { BlockList, isIP } from 'node:net'

export type AddressTest = (address: string) => boolean

const RESERVED = [
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.0.2.0/24',
  '192.88.99.0/24',
  '192.168.0.0/16',
  '198.18.0.0/15',
  '198.51.100.0/24',
  '203.0.113.0/24',
  '224.0.0.0/4',
  '240.0.0.0/4',
  '2001::/23',
  '2001:db8::/32',
  '2002::/16',
  '3fff::/20',
]

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 4 ? 'ipv4' : 'ipv6')

/** An address, which is a range of one, or a CIDR range. */
export function parseRange(text: string): { network: string; bits: number } | undefined {
  const [, network = '', prefix] = /^([^/%]+)(?:\/(\d+))?$/.exec(text) ?? []
  const width = isIP(network) === 4 ? 32 : 128
  const bits = Number(prefix ?? width)
  return isIP(network) && bits <= width ? { network, bits } : undefined
}

/** Tells whether an address is in one of `ranges`. An IPv4-mapped address is judged as IPv4. */
export function inRanges(ranges: readonly string[]): AddressTest {
  const mapped = new BlockList()
  mapped.addSubnet('::ffff:0:0', 96, 'ipv6')
  const isIpv4 = (address: string): boolean => isIP(address) === 4 || mapped.check(address, 'ipv6')
  // In one list, an IPv6 range such as ::/0 would hold every IPv4 address too.
  const ipv4 = new BlockList()
  const ipv6 = new BlockList()
  for (const { network, bits } of ranges.flatMap((text) => parseRange(text) ?? [])) {
    const list = isIP(network) === 4 || (bits >= 96 && isIpv4(network)) ? ipv4 : ipv6
    list.addSubnet(network, bits, familyOf(network))
  }
  return (zoned) => {
    const [address = ''] = zoned.split('%')
    return isIP(zoned) !== 0 && (isIpv4(address) ? ipv4 : ipv6).check(address, familyOf(address))
  }
}

/** Tells whether `destinations` allows an address. */
export function allowedBy(destinations: readonly string[]): AddressTest {
  const isListed = inRanges(destinations)
  if (!destinations.includes('public')) return isListed
  const isGlobal = inRanges(['0.0.0.0/0', '2000::/3'])
  const isReserved = inRanges(RESERVED)
  return (address) => isListed(address) || (isGlobal(address) && !isReserved(address))
}
