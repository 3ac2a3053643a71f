import { type Hop, originsFor, type Piece } from '@colorcdn/core';
import { type CacheRequest, pieceOf } from '../http/cache-request.ts';
import { OriginError } from '../http/errors.ts';
import type { Fields } from '../http/fields.ts';
import { MAX_HOPS, type PeerRoute } from '../http/peer-route.ts';
import { reachOf } from '../http/ranges.ts';
import { preferOrigin } from './degraded.ts';
import { fieldsToFill } from './request-fields.ts';
import type { UpstreamResponse } from './response.ts';
import type { Upstream } from './upstream.ts';

/** After this many peers have failed a request, it goes to the origin. */
const MAX_FAILED_PEERS = 3;

const STRAIGHT: Hop = { to: 'origin', origin: 0, cost: 1, remaining: 0 };

type Purpose = Pick<PeerRoute, 'version' | 'invalidate'>;

/** The way that one fill takes: along the plan's route, around the peers that fail it, and at last to the origin. */
export class UpstreamFetch {
  /** See `PeerRoute.rank`. */
  readonly rank: number;
  readonly piece: Piece;
  readonly #upstream: Upstream;
  readonly #request: CacheRequest;
  readonly #passed: string[];
  readonly #failed = new Set<string>();

  constructor(upstream: Upstream, request: CacheRequest, sliceIndex: number) {
    this.#upstream = upstream;
    this.#request = request;
    this.#passed = [...(request.route?.passed ?? []), upstream.self.id];
    this.piece = pieceOf(request, sliceIndex);
    this.rank = Math.min((request.route?.rank ?? Infinity) - 1, this.#nextHop().remaining);
  }

  /** A GET with the shareable fields of the request, and `extra` ones. */
  async fetch(extra: Fields, version?: string): Promise<UpstreamResponse> {
    const response = await this.#askPeers(extra, { version: version ?? this.#request.route?.version });
    if (response?.note?.unshared === 'degraded' && !this.#request.route)
      return preferOrigin(response, this.fetchFromOrigin(extra));
    if (response && !response.note?.failed) return response;
    response?.close();
    // The peer may just be cut off from the origin. Only the viewer's edge tries, or every hop would.
    if (response && (response.status === 504 || this.#request.route)) throw failureOfPeer(response);
    return this.fetchFromOrigin(extra);
  }

  fetchFromOrigin(extra: Fields): Promise<UpstreamResponse> {
    const hop = this.#nextHop(() => false);
    return this.#upstream.origins.ask(
      this.#request,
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

  async #askPeers(extra: Fields, purpose: Purpose): Promise<UpstreamResponse | undefined> {
    const upstream = this.#upstream;
    const [request, rank, passed] = [this.#request, this.rank, this.#passed];
    while (rank > 0 && passed.length <= MAX_HOPS && this.#failed.size < MAX_FAILED_PEERS) {
      const hop = this.#nextHop();
      const peer = hop.to === 'peer' && upstream.peers.get(hop.node);
      if (!peer) break;
      const route = {
        service: request.service.id,
        leg: hop.leg,
        rank,
        passed,
        hint: request.hint,
        host: request.host,
        reach: request.route ? request.route.reach : reachOf(request.headers.range),
        ...purpose,
      };
      const response = await upstream.askPeer(peer, hop.cost, request, this.#message(extra), route);
      // A peer that has another config may have an object from another origin, or one that is no longer to be shared.
      const object = response?.note?.object;
      if (response && (!object || object.partition === request.partition)) return response;
      response?.close();
      this.avoid(hop.node);
    }
    return undefined;
  }

  #message(extra: Fields) {
    return { method: 'GET', headers: Object.assign(fieldsToFill(this.#request.headers), extra) };
  }

  #nextHop(usable = (id: string) => this.#isUsable(id)): Hop {
    const { service, settings, route, hint } = this.#request;
    const originSites = originsFor(service, settings).map(({ site }) => site);
    const isBusy = (id: string) => this.#upstream.peers.get(id)?.isBusy ?? false;
    const query = { piece: this.piece, originSites, leg: route?.leg ?? 'holder', usable, isBusy, hint };
    return this.#upstream.plan?.nextHop(query) ?? STRAIGHT;
  }

  #isUsable(id: string): boolean {
    if (this.#passed.includes(id) || this.#failed.has(id)) return false;
    return this.#upstream.peers.get(id)?.isUsable ?? false;
  }
}

/** A peer of an older release gives only a status. */
function failureOfPeer({ note, status, peer }: UpstreamResponse): OriginError {
  const code = note?.code ?? (status === 504 ? 'origin-timeout' : 'origin-failed');
  return new OriginError(code, `peer ${peer} says so`);
}
