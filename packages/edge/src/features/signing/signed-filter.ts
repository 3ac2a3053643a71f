import { TOKEN_PREFIX } from '@colorcdn/runtime';
import { dropFields, fieldIn } from '../../http/fields.ts';
import { describesPlaylist, editPlaylist, isWholePlaylist } from '../../media/edit-playlist.ts';
import type { BodyEdit, ResponseFilter } from '../../media/response-filter.ts';
import type { RequestContext } from '../../request/context.ts';
import { signStep, signUrl } from './sign-urls.ts';

/** What tells a cache downstream how long it may keep a response. */
const LIFETIMES = /^(?:expires|x-accel-expires|edge-control|(?:.+-)?cache-control)$/;
const KEPT_DIRECTIVES = /\b(?:no-store|no-cache|no-transform|must-revalidate|immutable)\b/gi;
const URL_FIELDS = ['location', 'content-location'];

/** Makes a shared response fit the holder of a token that has been checked. */
export class SignedFilter implements ResponseFilter {
  readonly #context: RequestContext;

  constructor(context: RequestContext) {
    this.#context = context;
  }

  isAlike(fields: string[]): boolean {
    const namesUrl = URL_FIELDS.some((name) => fieldIn(fields, name) !== undefined);
    return !namesUrl && !describesPlaylist(this.#context.request.path, fields);
  }

  edit(status: number, fields: string[]): BodyEdit | undefined {
    const { request, method, token, host } = this.#context;
    const names = { hosts: request.service.hosts, host };
    const prefix = TOKEN_PREFIX + token;
    makePrivate(fields);
    for (let at = 0; at < fields.length; at += 2) {
      if (URL_FIELDS.includes(fields[at] as string))
        fields[at + 1] = signUrl(fields[at + 1] as string, names, prefix);
    }
    if (!isWholePlaylist(request.path, status, fields)) return undefined;
    const query = request.target.slice(request.path.length);
    return editPlaylist(method, fields, { steps: [signStep(names)], query, values: { token: prefix } });
  }
}

/** No shared cache may keep the response, and the viewer's own goes by max-age alone. */
function makePrivate(fields: string[]): void {
  const given = fieldIn(fields, 'cache-control') ?? '';
  const maxAge = /\bmax-age="?(\d+)/i.exec(given)?.[1] ?? 0;
  dropFields(fields, LIFETIMES);
  fields.push(
    'cache-control',
    ['private', `max-age=${maxAge}`, ...(given.match(KEPT_DIRECTIVES) ?? [])].join(', '),
  );
}
