import type { Endpoint, Logger } from '@colorcdn/runtime';
import type { AddressOptions } from './cluster/addresses.ts';
import type { LimitOptions } from './transport/limits.ts';
import type { TlsOptions } from './transport/tls/listener.ts';

export const DEFAULT_MEMORY_BYTES = 256 * 2 ** 20;

export interface EdgeOptions extends AddressOptions, LimitOptions, TlsOptions {
  controllerUrl: string;
  clusterToken: string;
  /** Accepted like the cluster token, and never sent. */
  extraClusterToken?: string | undefined;
  id: string;
  site: string;
  listen: Endpoint;
  dataDir: string;
  capacity: number;
  memory?: number | undefined;
  /** The process runs nothing else, so the edge may tune its heap and hold its resident size to `memory`. */
  ownsProcess?: boolean | undefined;
  /** In bits a second. Near it, resolvers send new viewers elsewhere. */
  maxBandwidth?: number | undefined;
  /** On where the platform has it, unless this is false. */
  sendfile?: boolean | undefined;
  ops?: Endpoint | undefined;
  /** A PEM file of authorities to trust for origins, peers and the controller, besides the public ones. */
  ca?: string | undefined;
  logger: Logger;
}

/** An edge that has started, whether as one process or as several. */
export interface RunningEdge {
  endpoint: Endpoint;
  tls: Endpoint | undefined;
  ops: Endpoint | undefined;
  /** Lets viewers move elsewhere and finish their transfers, unless told to `hurry`. `close` comes next. */
  leave(hurry: AbortSignal): Promise<void>;
  close(): Promise<void>;
}
