import type { Endpoint, Logger } from '@colorcdn/runtime';
import type { Listener } from '../listener.ts';
import type { Respond } from './protocol.ts';
import { listenTcp } from './tcp.ts';
import { listenUdp } from './udp.ts';

const FREE_PORT_ATTEMPTS = 16;

/** Listens on the same port over TCP and UDP. */
export async function listenDns(endpoint: Endpoint, respond: Respond, logger: Logger): Promise<Listener> {
  for (let attempt = 1; ; attempt++) {
    const tcp = await listenTcp(endpoint, respond, logger);
    try {
      const udp = await listenUdp(tcp.endpoint, respond, logger);
      const close = async () => {
        await Promise.all([tcp.close(), udp.close()]);
      };
      return { endpoint: tcp.endpoint, close };
    } catch (error) {
      await tcp.close();
      // A port that is free for TCP may be taken for UDP.
      if (endpoint.port !== 0 || attempt === FREE_PORT_ATTEMPTS) throw error;
    }
  }
}
