import { contentId, contentName, type Hop, type Piece, pieceId } from '@colorcdn/core';
import type { Fields } from '../http/fields.ts';
import { OriginFailure } from '../http/refusal.ts';
import { preferOrigin } from '../layers/cut-off.ts';
import type { Parts } from '../parts.ts';
import type { Ask } from '../request/ask.ts';
import type { Incoming } from './incoming.ts';
import { MAX_HOPS, type Route } from './peer-protocol.ts';
import { fieldsToFill } from './request-fields.ts';

/** After this many peers have failed a request, it goes to the origin. */
const MAX_FAILED_PEERS = 3;

const STRAIGHT: Hop = { to: 'origin', origin: 0, cost: 1, remaining: 0 };

type Errand = Pick<Route, 'version' | 'invalidate'>;

/** The way that one fill takes: along the plan's route, around the peers that fail it, and at last to the origin. */
export class Trip {
  /** See `Route.rank`. */
  readonly rank: number;
  readonly piece: Piece;
  readonly #parts: Parts;
  readonly #ask: Ask;
  readonly #passed: string[];
  readonly #failed = new Set<string>();

  constructor(parts: Parts, ask: Ask, sliceIndex: number) {
    this.#parts = parts;
    this.#ask = ask;
    this.#passed = [...(ask.route?.passed ?? []), parts.self.id];
    const content = contentId(contentName(ask.service, ask.path));
    this.piece = { content, piece: pieceId(ask.hash, sliceIndex) };
    this.rank = Math.min((ask.route?.rank ?? Infinity) - 1, this.#nextHop().remaining);
  }

  /** A GET with the shareable fields of the request, and `extra` ones. */
  async fetch(extra: Fields, version?: string): Promise<Incoming> {
    const incoming = await this.#askPeers(extra, { version: version ?? this.#ask.route?.version });
    if (incoming?.note?.unshared === 'degraded' && !this.#ask.route)
      return preferOrigin(incoming, this.fetchFromOrigin(extra));
    if (incoming && !incoming.note?.failed) return incoming;
    incoming?.close();
    // The peer may just be cut off from the origin. Only the viewer's edge tries, or every hop would.
    if (incoming?.status === 504) throw new OriginFailure(504, `peer ${incoming.peer} says so`);
    if (incoming && this.#ask.route) throw new OriginFailure(502, `peer ${incoming.peer} says so`);
    return this.fetchFromOrigin(extra);
  }

  fetchFromOrigin(extra: Fields): Promise<Incoming> {
    const hop = this.#nextHop(() => false);
    return this.#parts.upstream.askOrigins(
      this.#ask,
      this.#message(extra),
      hop.to === 'origin' ? hop.origin : 0,
    );
  }

  /** Removes the URL from the edges that the next fill would pass. */
  async invalidate(): Promise<void> {
    (await this.#askPeers({}, { invalidate: true }))?.close();
  }

  avoid(peer: string | undefined): void {
    if (peer) this.#failed.add(peer);
  }

  async #askPeers(extra: Fields, errand: Errand): Promise<Incoming | undefined> {
    const { upstream } = this.#parts;
    const [ask, rank, passed] = [this.#ask, this.rank, this.#passed];
    while (rank > 0 && passed.length <= MAX_HOPS && this.#failed.size < MAX_FAILED_PEERS) {
      const hop = this.#nextHop();
      const peer = hop.to === 'peer' && upstream.peers.get(hop.node);
      if (!peer) break;
      const route = { service: ask.service.id, leg: hop.leg, rank, passed, hint: ask.hint, ...errand };
      const incoming = await upstream.askPeer(peer, hop.cost, ask, this.#message(extra), route);
      if (incoming) return incoming;
      this.avoid(hop.node);
    }
    return undefined;
  }

  #message(extra: Fields) {
    return { method: 'GET', headers: { ...fieldsToFill(this.#ask.headers), ...extra } };
  }

  #nextHop(usable = (id: string) => this.#isUsable(id)): Hop {
    const { service, route, hint } = this.#ask;
    const originSites = service.origins.map(({ site }) => site);
    const query = { piece: this.piece, originSites, leg: route?.leg ?? 'holder', usable, hint };
    return this.#parts.view.plan?.nextHop(query) ?? STRAIGHT;
  }

  #isUsable(id: string): boolean {
    if (this.#passed.includes(id) || this.#failed.has(id)) return false;
    return this.#parts.upstream.peers.get(id)?.isUsable ?? false;
  }
}
