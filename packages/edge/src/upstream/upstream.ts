// The edge's peers and origins, and one request to a peer.

import { messageOf, type NodePlan } from '@colorcdn/core';
import type { CacheRequest } from '../http/cache-request.ts';
import { HttpError } from '../http/errors.ts';
import type { PeerRoute } from '../http/peer-route.ts';
import { isOwnShortage } from './blame.ts';
import type { FetchPools } from './fetch-pools.ts';
import type { Identity } from './identity.ts';
import { type Message, withOwnFields } from './message.ts';
import { Origins, type OriginsOptions } from './origins.ts';
import type { Peer } from './peer.ts';
import { ROUTE_FIELD } from './peer-protocol.ts';
import { Peers } from './peers.ts';
import { UpstreamResponse } from './response.ts';
import { peerTimeoutOf } from './timeouts.ts';
import { verified } from './verify.ts';

export interface UpstreamOptions extends OriginsOptions {
  pools: FetchPools;
}

export class Upstream {
  readonly peers: Peers;
  readonly origins: Origins;
  readonly self: Identity;
  readonly pools: FetchPools;
  readonly #cluster: UpstreamOptions['cluster'];
  readonly #trafficOf: UpstreamOptions['trafficOf'];

  constructor(options: UpstreamOptions) {
    const { self, cluster, trafficOf, logger, trust, pools } = options;
    this.pools = pools;
    this.peers = new Peers(self, logger, trust);
    this.origins = new Origins(options, pools);
    this.self = self;
    this.#cluster = cluster;
    this.#trafficOf = trafficOf;
  }

  get plan(): NodePlan | undefined {
    return this.#cluster.plan;
  }

  get requests(): number {
    return this.pools.used;
  }

  /** Resolves with nothing if the peer can't be reached or refuses. */
  async askPeer(peer: Peer, cost: number, request: CacheRequest, message: Message, route: PeerRoute) {
    const traffic = this.#trafficOf(request.service.id);
    const timeout = peerTimeoutOf(request);
    const release = this.pools.take(request.client, peer.node.url, false);
    const sentAt = Date.now();
    const onClose = () => {
      release();
      peer.end();
    };
    const onBytes = (count: number) => {
      traffic.hopBytes += count * cost;
      peer.hear();
    };
    peer.begin();
    try {
      const download = await peer.request({
        method: message.method,
        path: request.target,
        headers: {
          ...withOwnFields(message.headers, this.self, request.id),
          [ROUTE_FIELD]: JSON.stringify(route),
        },
        headersTimeout: timeout,
        bodyTimeout: timeout,
      });
      peer.hear();
      const response = new UpstreamResponse(download, {
        peer: peer.node.id,
        sentAt,
        hasBody: false,
        reservations: this.pools.reservations,
        onBytes,
        onClose,
      });
      this.origins.corsDecisions.note(request, response);
      if (response.note) return await verified(response, message).catch(() => undefined);
      response.close();
    } catch (error) {
      onClose();
      if (error instanceof HttpError) throw error;
      if (!isOwnShortage(error)) peer.suspect(messageOf(error));
    }
    return undefined;
  }

  close(): void {
    this.peers.close();
    this.origins.close();
  }
}
