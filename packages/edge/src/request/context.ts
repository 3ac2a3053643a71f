import type { CacheRequest } from '../http/cache-request.ts';
import type { Span, WantedRange } from '../http/ranges.ts';
import type { Head } from '../store/head.ts';
import type { ClientRequest } from './client.ts';
import type { Reply } from './reply.ts';

/** An admitted request, from a viewer or a peer. */
export interface RequestContext {
  readonly clientRequest: ClientRequest;
  readonly reply: Reply;
  readonly method: string;
  readonly request: CacheRequest;
  readonly ranges: WantedRange[] | undefined;
  /** The player's Common Media Client Data, if it came in the query. */
  readonly cmcd: string | undefined;
  /** What was answered from an object, for the counts. */
  delivered?: { head: Head; spans: readonly Span[] };
}
