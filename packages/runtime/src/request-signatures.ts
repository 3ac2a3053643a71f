// How an edge knows that a request is a peer's or the controller's. The signature covers what RFC 9421, 7.2 asks
// for, so whoever reads one off the wire can only repeat that very request, at that node, for a short time.
import { createHash, createHmac } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { matchesSecret } from './secrets.ts';

/** Holds the time of signing in Unix seconds, a colon, and an HMAC-SHA256. */
export const SIGNATURE_FIELD = 'colorcdn-signature';
/** RFC 9530. The signature covers a body by way of this field. */
export const DIGEST_FIELD = 'content-digest';
/** How far the time of signing may be from the receiver's clock, either way. */
export const MAX_CLOCK_SKEW_SECONDS = 60;

/** The fields that say what a node is to do. A change to this list is a change of `PROTOCOL_VERSION`. */
const COVERED_FIELDS = ['host', 'range', 'colorcdn-route', 'colorcdn-purge-seq', DIGEST_FIELD];

export type Sender = 'peer' | 'controller';

export interface SignableRequest {
  method: string;
  /** With the query, as it is on the wire. */
  path: string;
  headers: IncomingHttpHeaders;
}

export const digestOf = (body: string | Buffer): string =>
  `sha-256=:${createHash('sha256').update(body).digest('base64')}:`;

/** Makes and checks the signatures of one kind of sender. */
export class RequestSigner {
  readonly #key: Buffer;

  constructor(clusterToken: string, sender: Sender) {
    this.#key = createHmac('sha256', clusterToken).update(`colorcdn ${sender} signature`).digest();
  }

  /** The fields to add to a request for this node. */
  sign(
    node: { id: string; url: string },
    { method, path, headers, body }: SignableRequest & { body?: string | undefined },
    now = Date.now(),
  ): Record<string, string> {
    const created = Math.floor(now / 1000);
    const digest = body === undefined ? undefined : { [DIGEST_FIELD]: digestOf(body) };
    const sent = { method, path, headers: { ...headers, ...digest, host: new URL(node.url).host } };
    return { ...digest, [SIGNATURE_FIELD]: this.#signature(node.id, sent, created) };
  }

  /** When the request was signed for this node, in Unix seconds, or nothing if it wasn't. */
  signedAt(nodeId: string, request: SignableRequest): number | undefined {
    const given = String(request.headers[SIGNATURE_FIELD]);
    const created = Number.parseInt(given, 10);
    return matchesSecret(given, this.#signature(nodeId, request, created)) ? created : undefined;
  }

  /** HTTP allows a line break in none of the parts, so no two requests give the same text. */
  #signature(nodeId: string, { method, path, headers }: SignableRequest, created: number): string {
    const base = [created, nodeId, method, path, ...COVERED_FIELDS.map((name) => headers[name])].join('\n');
    return `${created}:${createHmac('sha256', this.#key).update(base).digest('base64url')}`;
  }
}
