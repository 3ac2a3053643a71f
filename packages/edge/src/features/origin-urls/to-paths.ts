import type { Service } from '@colorcdn/core';
import { stepOf } from '../../concurrency/offload.ts';
import { HttpError } from '../../http/errors.ts';
import { editReferences } from '../../media/references.ts';
import { type OriginExchange, OriginUrls } from './origin-urls.ts';

interface Options {
  service: Service;
  exchange: OriginExchange;
  /** With its "?", or empty. */
  query: string;
}

export const toPathsStep = (options: Options) => stepOf(import.meta.url, toPaths, options);

/**
 * Nothing for a playlist that stays as it is, as one beyond the editor's limits does.
 * @public The thread imports it by name.
 */
export function toPaths(playlist: Buffer, { service, exchange, query }: Options): Uint8Array | undefined {
  const urls = OriginUrls.of(service);
  // Latin-1 gives each byte a character, so any text comes back as it was.
  const text = playlist.toString('latin1');
  if (!urls.mayOccurIn(text)) return undefined;
  const edit = (reference: string, hasForeignBase: boolean) =>
    (hasForeignBase ? undefined : urls.pathFor(reference, exchange)) ?? reference;
  const isOwn = (reference: string) => urls.pathFor(reference, exchange) !== undefined;
  try {
    const edited = editReferences(text, edit, { hosts: [], host: '', query, isOwn });
    return edited === text ? undefined : Buffer.from(edited, 'latin1');
  } catch (error) {
    if (error instanceof HttpError) return undefined;
    throw error;
  }
}
