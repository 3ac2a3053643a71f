import { randomBytes } from 'node:crypto';
import { RequestSigner } from '@colorcdn/runtime';
import { cacheName } from '../http/cache-status.ts';
import { peerProof } from './peer-protocol.ts';

/** Who this edge is, in each of the places where it says so. */
export class Identity {
  readonly id: string;
  readonly site: string;
  /** Random for each run of the process. */
  readonly instance = randomBytes(8).toString('hex');
  readonly cacheName: string;
  /** Its entry in CDN-Loop (RFC 8586). With the instance in it, a viewer can't guess it. */
  readonly loopMark: string;
  readonly peerProof: string;
  readonly signer: RequestSigner;

  /** The workers of a node share a `nodeInstance`. */
  constructor(id: string, site: string, clusterToken: string, nodeInstance?: string) {
    this.id = id;
    this.site = site;
    this.cacheName = cacheName(id);
    this.loopMark = `${id}; instance=${nodeInstance ?? this.instance}`;
    this.peerProof = peerProof(clusterToken);
    this.signer = new RequestSigner(clusterToken, 'peer');
  }
}
