import { TOKEN_PREFIX } from '@colorcdn/runtime';
import { dropFields, editText, fieldIn, isWholePlaylist } from '../media/edit-playlist.ts';
import { editReferences, ownReference } from '../media/references.ts';
import type { Ask } from '../request/ask.ts';
import type { Editor } from '../request/held-body.ts';

/** What would let a cache downstream keep a response for longer than Cache-Control says. */
const OTHER_LIFETIMES = /^(?:expires|x-accel-expires|edge-control|.+-cache-control)$/;
const KEPT_DIRECTIVES = /\b(?:no-store|no-cache|no-transform|must-revalidate|immutable)\b/gi;

interface Signed {
  ask: Ask;
  method: string;
  token: string;
  /** In seconds since 1970. */
  expires: number;
  /** As the viewer named it. */
  host: string;
  /** What stands before the token in the viewer's path: the resolver's prefix, or nothing. */
  root: string;
}

/** Makes a shared response fit the holder of one token. */
export class SignedEditor implements Editor {
  readonly #signed: Signed;

  constructor(signed: Signed) {
    this.#signed = signed;
  }

  edit(status: number, fields: string[]): ReturnType<Editor['edit']> {
    const { ask, method, expires, host } = this.#signed;
    const cacheControl = privateLifetime(fields, expires);
    dropFields(fields, OTHER_LIFETIMES);
    dropFields(fields, /^cache-control$/);
    fields.push('cache-control', cacheControl);
    for (let at = 0; at < fields.length; at += 2) {
      if (fields[at] === 'location' || fields[at] === 'content-location')
        fields[at + 1] = this.#sign(fields[at + 1] as string);
    }
    if (!isWholePlaylist(ask.path, status, fields)) return undefined;
    const address = { hosts: ask.service.hosts, host, query: ask.target.slice(ask.path.length) };
    return editText(method, fields, (text) => editReferences(text, this.#sign.bind(this), address));
  }

  /** A relative reference keeps the token by itself, and other hosts must not get it. */
  #sign(reference: string, hasForeignBase = false): string {
    const { ask, token, host, root } = this.#signed;
    const own = ownReference(reference, ask.service, host);
    if (!own || (hasForeignBase && !own.start) || own.path.startsWith('/_colorcdn/')) return reference;
    return (own.start ?? root) + TOKEN_PREFIX + token + own.path;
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
