import { promisify } from 'node:util';
import { brotliCompress, constants, gzip } from 'node:zlib';

/** At this quality Brotli is about as fast as gzip. Its default is a hundred times slower. */
const BROTLI = { params: { [constants.BROTLI_PARAM_QUALITY]: 4 } };

export type Coding = 'br' | 'gzip';

export const ENCODERS: Record<Coding, (body: Buffer) => Promise<Buffer>> = {
  br: (body) => promisify(brotliCompress)(body, BROTLI),
  gzip: promisify(gzip),
};

/** The coding that Accept-Encoding likes best (RFC 9110, 12.5.3), or nothing for the plain body. */
export function chooseCoding(acceptEncoding: string): Coding | undefined {
  const weights = new Map<string, number>();
  for (const member of acceptEncoding.toLowerCase().split(',')) {
    const [name = '', parameter = 'q=1'] = member.split(';').map((part) => part.trim());
    weights.set(name === 'x-gzip' ? 'gzip' : name, Number(parameter.replace(/^q\s*=/, '')) || 0);
  }
  const weightOf = (name: string) => weights.get(name) ?? weights.get('*') ?? 0;
  // A client that merely says "*" is likelier to know gzip.
  const best =
    (weights.get('br') ?? 0) >= weightOf('gzip') || weightOf('br') > weightOf('gzip') ? 'br' : 'gzip';
  return weightOf(best) > 0 && weightOf(best) >= weightOf('identity') ? best : undefined;
}
