import { brotliDecompressSync, unzipSync } from 'node:zlib';
import { bareHost } from '@colorcdn/core';
import { TOKEN_PREFIX } from '@colorcdn/runtime';
import type { Ask } from '../ask.ts';
import { isPlaylist } from '../media/nature.ts';
import { type Editor, MAX_HELD_BYTES } from '../request/held-body.ts';
import { editReferences } from './references.ts';

/** What would let a cache downstream keep a response for longer than Cache-Control says. */
const OTHER_LIFETIMES = /^(?:expires|x-accel-expires|edge-control|.+-cache-control)$/;
const KEPT_DIRECTIVES = /\b(?:no-store|no-cache|no-transform|must-revalidate|immutable)\b/gi;
/** True only of the stored bytes. */
const OF_STORED_BYTES = /^(?:accept-ranges|content-(?:length|range|encoding|md5|digest)|(?:repr-)?digest)$/;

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
    const { ask, method, expires } = this.#signed;
    const cacheControl = privateLifetime(fields, expires);
    drop(fields, OTHER_LIFETIMES);
    drop(fields, /^cache-control$/);
    fields.push('cache-control', cacheControl);
    for (let at = 0; at < fields.length; at += 2) {
      if (fields[at] === 'location' || fields[at] === 'content-location')
        fields[at + 1] = this.#sign(fields[at + 1] as string);
    }
    if (!isWhole(status, fields) || !isPlaylist(ask.path, fieldIn(fields, 'content-type'))) return undefined;

    const encoding = fieldIn(fields, 'content-encoding');
    drop(fields, OF_STORED_BYTES);
    if (method === 'HEAD') return undefined;
    // Latin-1 gives each byte a character, so any text comes back as it was.
    return (body) => {
      const playlist = decompress(body, encoding).toString('latin1');
      return Buffer.from(
        editReferences(playlist, (reference) => this.#sign(reference)),
        'latin1',
      );
    };
  }

  /** A relative reference keeps the token by itself, and other hosts must not get it: "*" names none. */
  #sign(reference: string): string {
    const { ask, token, host, root } = this.#signed;
    const [, start, authority = '', path = start && '/'] =
      /^((?:https?:)?\/\/([^/?#]*))?(\/.*)?$/is.exec(reference) ?? [];
    if (!path || path.startsWith('/_colorcdn/')) return reference;
    if (!start) return root + TOKEN_PREFIX + token + path;
    const named = bareHost(authority);
    const isOwn = !authority.includes('@') && (named === bareHost(host) || ask.service.hosts.includes(named));
    return isOwn ? start + TOKEN_PREFIX + token + path : reference;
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

/** ffmpeg asks for everything as `bytes=0-`. */
function isWhole(status: number, fields: string[]): boolean {
  if (status !== 206) return status === 200;
  const [, last, length] = /^bytes 0-(\d+)\/(\d+)$/.exec(fieldIn(fields, 'content-range') ?? '') ?? [];
  return Number(last) + 1 === Number(length);
}

function decompress(body: Buffer, encoding = 'identity'): Buffer {
  if (/^identity$/i.test(encoding)) return body;
  return (/^br$/i.test(encoding) ? brotliDecompressSync : unzipSync)(body, {
    maxOutputLength: MAX_HELD_BYTES,
  });
}

function fieldIn(fields: string[], name: string): string | undefined {
  return fields.find((_, at) => at % 2 === 1 && fields[at - 1] === name);
}

function drop(fields: string[], names: RegExp): void {
  for (let at = fields.length - 2; at >= 0; at -= 2)
    if (names.test(fields[at] as string)) fields.splice(at, 2);
}
