// Common Media Server Data (CTA-5006): what the edge tells a player about an object, and about itself.
import type { Fields } from '../http/fields.ts';
import type { ObjectKind } from '../http/object-kind.ts';
import { isPlaylist } from './file-types.ts';

const CMSD_STATIC = 'cmsd-static';
export const CMSD_DYNAMIC = 'cmsd-dynamic';

const STREAM_TYPE = { live: ',st=l', media: ',st=v', index: '', other: '' };

interface Described {
  status: number;
  target: string;
  headers: Fields;
  kind: ObjectKind;
}

/** CMSD-Static, unless the origin sent its own. A key whose value isn't certain must be left out. */
export function staticFields({ status, target, headers, kind }: Described): string[] {
  if (status !== 200 || headers[CMSD_STATIC] !== undefined) return [];
  const [path = ''] = target.split('?');
  const type = headers['content-type'] ?? '';
  if (isPlaylist(path, type)) {
    const format = /\.mpd$/i.test(path) || /dash/i.test(type) ? 'd' : 'h';
    return [CMSD_STATIC, `ot=m,sf=${format}${STREAM_TYPE[kind]}`];
  }
  if (/\.(?:aac|ac3|ec3|mp3)$/i.test(path)) return [CMSD_STATIC, 'ot=a'];
  return /\.(?:web)?vtt$/i.test(path) ? [CMSD_STATIC, 'ot=c'] : [];
}

/**
 * This edge's entry in CMSD-Dynamic, after those of the servers `beyond` it that made this very response.
 * `startedAt` is for a response that had to wait for them.
 */
export function formatDynamic(cacheName: string, startedAt?: number, beyond?: string): string {
  const name = cacheName.startsWith('"') ? cacheName : `"${cacheName}"`;
  if (startedAt === undefined) return name;
  return `${beyond ? `${beyond}, ` : ''}${name};rd=${Math.round(performance.now() - startedAt)}`;
}
