// Writes a small database in the MaxMind DB format, with 32-bit records.
import ipaddr from 'ipaddr.js';

const head = (type, size) => Buffer.from(type < 8 ? [(type << 5) | size] : [size, type - 7]);

/** Sizes must be under 29. */
function encode(value) {
  if (typeof value === 'string')
    return Buffer.concat([head(2, Buffer.byteLength(value)), Buffer.from(value)]);
  if (Array.isArray(value)) return Buffer.concat([head(11, value.length), ...value.map(encode)]);
  if (typeof value === 'object')
    return Buffer.concat([head(7, Object.keys(value).length), ...Object.entries(value).flat().map(encode)]);
  if (Number.isInteger(value)) return Buffer.concat([head(6, 4), uint32(value)]);
  return Buffer.concat([head(3, 8), Buffer.from(Float64Array.of(value).buffer).reverse()]);
}

const uint32 = (value) => Buffer.from(Uint32Array.of(value).buffer).reverse();

/** `records` are by CIDR network, and none may hold another. */
export function mmdbOf(records, ipVersion = 6) {
  const nodes = [[undefined, undefined]];
  let data = Buffer.alloc(0);
  for (const [cidr, record] of Object.entries(records)) {
    const [address, length] = ipaddr.parseCIDR(cidr);
    const digits = address.toByteArray().flatMap((byte) => [...byte.toString(2).padStart(8, '0')]);
    const path = [...Array(ipVersion === 6 ? 128 - digits.length : 0).fill(0), ...digits.slice(0, length)];
    let node = nodes[0];
    for (const bit of path.slice(0, -1)) {
      node[bit] ??= nodes.push([undefined, undefined]) - 1;
      node = nodes[node[bit]];
    }
    node[path.at(-1)] = { offset: data.length };
    data = Buffer.concat([data, encode(record)]);
  }
  const pointer = (to) => (typeof to === 'object' ? nodes.length + 16 + to.offset : (to ?? nodes.length));
  return Buffer.concat([
    ...nodes.flat().map((to) => uint32(pointer(to))),
    Buffer.alloc(16),
    data,
    Buffer.from('\xab\xcd\xefMaxMind.com', 'latin1'),
    encode({ node_count: nodes.length, record_size: 32, ip_version: ipVersion, build_epoch: 1 }),
  ]);
}
