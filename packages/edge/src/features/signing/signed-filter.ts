import { TOKEN_PREFIX } from '@colorcdn/runtime';
import type { CacheRequest } from '../../http/cache-request.ts';
import { dropFields, fieldIn } from '../../http/fields.ts';
import { editPlaylist, isWholePlaylist } from '../../media/edit-playlist.ts';
import type { ResponseFilter } from '../../media/response-filter.ts';
import { signStep, signUrl } from './sign-urls.ts';

/** What would let a cache downstream keep a response for longer than Cache-Control says. */
const OTHER_LIFETIMES = /^(?:expires|x-accel-expires|edge-control|.+-cache-control)$/;
const KEPT_DIRECTIVES = /\b(?:no-store|no-cache|no-transform|must-revalidate|immutable)\b/gi;

interface Signed {
  request: CacheRequest;
  method: string;
  token: string;
  /** In seconds since 1970. */
  expires: number;
  /** As the viewer named it. */
  host: string;
}

/** Makes a shared response fit the holder of one token. */
export class SignedFilter implements ResponseFilter {
  readonly #signed: Signed;

  constructor(signed: Signed) {
    this.#signed = signed;
  }

  edit(status: number, fields: string[]): ReturnType<ResponseFilter['edit']> {
    const { request, method, token, expires, host } = this.#signed;
    const names = { hosts: request.service.hosts, host };
    const cacheControl = privateLifetime(fields, expires);
    dropFields(fields, OTHER_LIFETIMES);
    dropFields(fields, /^cache-control$/);
    fields.push('cache-control', cacheControl);
    for (let at = 0; at < fields.length; at += 2) {
      if (fields[at] === 'location' || fields[at] === 'content-location')
        fields[at + 1] = signUrl(fields[at + 1] as string, names, TOKEN_PREFIX + token);
    }
    if (!isWholePlaylist(request.path, status, fields)) return undefined;
    const query = request.target.slice(request.path.length);
    return editPlaylist(method, fields, {
      steps: [signStep(names)],
      query,
      values: { token: TOKEN_PREFIX + token },
    });
  }
}

/** No shared cache may keep the response, and the viewer's own not past the token. */
function privateLifetime(fields: string[], expires: number): string {
  const given = fieldIn(fields, 'cache-control') ?? '';
  const age = Number(fieldIn(fields, 'age')) || 0;
  const maxAge = Number(/\bmax-age="?(\d+)/i.exec(given)?.[1] ?? 0);
  const left = Math.max(0, Math.floor(expires - Date.now() / 1000));
  return ['private', `max-age=${Math.min(maxAge, age + left)}`, ...(given.match(KEPT_DIRECTIVES) ?? [])].join(
    ', ',
  );
}
