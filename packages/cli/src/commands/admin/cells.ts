// One value as a person reads it. A field's name tells its unit, here as in the API.

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
/** What a terminal would obey, or would reorder a line by. */
const CONTROL = /[\p{Cc}\p{Bidi_Control}]/gu;

const NUMBER_FORMATS: [name: RegExp, format: (value: number) => string][] = [
  [/^(?:at|from|to)$|At$/, (ms) => new Date(ms).toJSON()?.replace(/\.\d+/, '') ?? String(ms)],
  [/(?:Rate|Share)$/, (share) => `${(100 * share).toFixed(1)}%`],
  [/(?:^|\.)(?:bytes|size|capacity)$|Bytes$/, formatBytes],
];

function formatBytes(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power && 1)} ${UNITS[power]}`;
}

/** The escapes are JSON's and YAML's too, so a line of either keeps its meaning. */
export function harmless(line: string): string {
  return line.replace(CONTROL, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function cellOf(name: string, value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => cellOf(name, item)).join(', ') || '-';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value === 'number') {
    const format = NUMBER_FORMATS.find(([names]) => names.test(name))?.[1];
    return format?.(value) ?? String(Number(value.toFixed(3)));
  }
  return harmless(value instanceof Object ? JSON.stringify(value) : String(value ?? '-'));
}
