import type { Span, WantedRange } from '../http/ranges.ts';
import type { Head } from '../store/head.ts';
import type { Ask } from './ask.ts';
import type { Inbound } from './exchange.ts';
import type { Reply } from './reply.ts';

/** An admitted request, from a viewer or a peer. */
export interface Visit {
  readonly request: Inbound;
  readonly reply: Reply;
  readonly method: string;
  readonly ask: Ask;
  readonly ranges: WantedRange[] | undefined;
  /** The player's Common Media Client Data, if it came in the query. */
  readonly cmcd: string | undefined;
  /** What was answered from an object, for the counts. */
  delivered?: { head: Head; spans: readonly Span[] };
}
