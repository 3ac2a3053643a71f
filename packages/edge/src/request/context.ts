import type { CacheRequest } from '../http/cache-request.ts';
import type { WantedRange } from '../http/ranges.ts';
import type { ClientRequest } from './client.ts';
import type { Reply } from './reply.ts';
import type { SigningPackages } from './signing-packages.ts';

/** An admitted request, from a viewer or a peer. */
export interface RequestContext {
  readonly clientRequest: ClientRequest;
  readonly reply: Reply;
  readonly method: string;
  readonly request: CacheRequest;
  /** As the viewer named it, with its port. Empty for a peer. */
  readonly host: string;
  /** What stood in the path's place for a token. Nothing has checked it. */
  readonly token: string | undefined;
  /** Present for a viewer of a service that takes the tokens of RFC 9246. */
  readonly packages?: SigningPackages | undefined;
  /** The player's Common Media Client Data, if it came in the query. */
  readonly cmcd: string | undefined;
  ranges: WantedRange[] | undefined;
  /** The folder or file that the viewer may ask for, if a feature limits that. */
  scope?: string;
}

/** A request and what has become of it. */
export interface Exchange {
  readonly clientRequest: ClientRequest;
  readonly reply: Reply;
  /** Absent unless the request has been admitted. */
  context: RequestContext | undefined;
  failure: unknown;
}

/** For a body that will be edited: a range of the stored bytes is not that range of the result. */
export function ignoreRange(context: RequestContext): void {
  delete context.request.headers.range;
  context.ranges = undefined;
}
