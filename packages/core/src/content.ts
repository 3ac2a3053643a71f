import type { Service } from './config/service.ts';
import { hash32, mix32 } from './hash.ts';

export const MAX_CONTENT_NAME = 512;

const SEGMENT = /\.(?:ts|m2ts|m4s|cmf[vatm]|aac|ac3|ec3|vtt|webvtt)$/i;

/**
 * Names the content that a path (without its query) belongs to, such as `vod:/films/a/`. Streaming segments
 * belong to their folder and any other file to itself, unless the service's `contentPattern` matches.
 */
export function contentName(service: Pick<Service, 'id' | 'contentPattern'>, path: string): string {
  const name = `${service.id}:${unitOf(service, path)}`;
  if (name.length <= MAX_CONTENT_NAME) return name;
  return `${name.slice(0, MAX_CONTENT_NAME - 12)}~${contentId(name).toString(36)}`;
}

export const serviceOfContent = (name: string): string => name.slice(0, name.indexOf(':'));

/** The folder or file that names a path's content. */
export function unitOf({ contentPattern }: Pick<Service, 'contentPattern'>, path: string): string {
  const matched = contentPattern && matchedPrefix(contentPattern, path);
  return matched || (SEGMENT.test(path) ? path.slice(0, path.lastIndexOf('/') + 1) : path);
}

/** The folders of `path` that `/films/*` covers, where `*` stands for one whole folder name. */
function matchedPrefix(pattern: string, path: string): string | undefined {
  const wanted = pattern.replace(/\/$/, '').split('/');
  const folders = path.split('/').slice(0, -1);
  if (folders.length < wanted.length) return undefined;
  if (!wanted.every((folder, at) => folder === '*' || folder === folders[at])) return undefined;
  return `${folders.slice(0, wanted.length).join('/')}/`;
}

/** The 52-bit number that stands for a content name in caches and routing. */
export function contentId(name: string): number {
  return (hash32(name, 1) >>> 12) * 2 ** 32 + hash32(name);
}

/** The 30-bit number that tells a slice from the others of its content. `object` is a hash of its object. */
export function pieceId(object: number, sliceIndex: number): number {
  return mix32(object + Math.imul(sliceIndex, 0x9e3779b1)) >>> 2;
}

/** One slice, as planning, routing and eviction see it. */
export interface Piece {
  /** From `contentId`. */
  readonly content: number;
  /** From `pieceId`. Decides which part of a split content the slice belongs to. */
  readonly piece: number;
  /** From `slicePosition`. Decides which section it belongs to; without one, that is the last. */
  readonly position?: number | undefined;
}
