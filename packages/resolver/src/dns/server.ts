import type { Endpoint, Logger } from '@colorcdn/runtime';
import type { Listener } from '../listener.ts';
import type { Kernel } from './kernel.ts';
import type { Respond } from './protocol.ts';
import { listenTcp } from './tcp.ts';
import { listenUdp } from './udp.ts';
import { listenUdpInBatches } from './udp-batches.ts';

const FREE_PORT_ATTEMPTS = 16;

/** Listens on the same port over TCP and UDP. */
export async function listenDns(
  endpoint: Endpoint,
  respond: Respond,
  logger: Logger,
  kernel: Kernel | undefined,
): Promise<Listener & { isBatched: boolean }> {
  for (let attempt = 1; ; attempt++) {
    const tcp = await listenTcp(endpoint, respond, logger);
    try {
      const batched = kernel && listenUdpInBatches(kernel, tcp.endpoint, respond);
      const udp = batched ?? (await listenUdp(tcp.endpoint, respond, logger));
      const close = async () => {
        await Promise.all([tcp.close(), udp.close()]);
      };
      return { endpoint: tcp.endpoint, close, isBatched: batched !== undefined };
    } catch (error) {
      await tcp.close();
      // A port that is free for TCP may be taken for UDP.
      if (endpoint.port !== 0 || attempt === FREE_PORT_ATTEMPTS) throw error;
    }
  }
}
