import type { Endpoint } from '@colorcdn/runtime';

export interface Listener {
  endpoint: Endpoint;
  close(): Promise<void>;
}
