const BYTES: Record<string, number> = {
  '': 1,
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  tb: 1e12,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
  tib: 2 ** 40,
  // Kubernetes spells its quantities without the B.
  k: 1e3,
  m: 1e6,
  g: 1e9,
  t: 1e12,
  ki: 2 ** 10,
  mi: 2 ** 20,
  gi: 2 ** 30,
  ti: 2 ** 40,
};

const BITS_PER_SECOND: Record<string, number> = { kbps: 1e3, mbps: 1e6, gbps: 1e9, tbps: 1e12 };

const MILLISECONDS: Record<string, number> = { ms: 1, s: 1e3, m: 60e3, h: 3600e3, d: 86400e3 };

/** Bytes in `1048576`, `512MiB` or `2 GB`; undefined for anything else. */
export function parseSize(text: string): number | undefined {
  return parseQuantity(text, BYTES);
}

/** Bits a second in `800Mbps` or `2.5 Gbps`; undefined for anything else. */
export function parseBitRate(text: string): number | undefined {
  return parseQuantity(text, BITS_PER_SECOND);
}

/** Text that `parseBitRate` reads as this many bits a second. */
export function formatBitRate(bits: number): string {
  const units = Object.entries(BITS_PER_SECOND);
  const [unit = 'kbps', size = 1e3] = units.findLast(([, each]) => each <= bits) ?? [];
  return `${Math.round(bits) / size}${unit.replace(/^[mgt]/, (prefix) => prefix.toUpperCase())}`;
}

/** Milliseconds in `250ms`, `5s`, `10m`, `2h` or `7d`; undefined for anything else. */
export function parseDuration(text: string): number | undefined {
  return parseQuantity(text, MILLISECONDS);
}

/** Milliseconds in a duration that the config schema has already checked. */
export function durationMs(text: string): number {
  const ms = parseDuration(text);
  if (ms === undefined) throw new RangeError(`not a duration: ${text}`);
  return ms;
}

function parseQuantity(text: string, units: Record<string, number>): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]{0,4})$/.exec(text.trim().toLowerCase()) ?? [];
  const value = Math.round(Number(amount) * (units[unit] ?? Number.NaN));
  return Number.isSafeInteger(value) ? value : undefined;
}
