import type { Logger } from '@colorcdn/runtime';
import type { Counts } from '../metrics.ts';
import type { Router } from '../router.ts';
import { answerQuery } from './answer.ts';
import { MAX_TCP_BYTES, MAX_UDP_BYTES, PLAIN_UDP_BYTES, type Respond, type Transport } from './protocol.ts';
import { type Query, readQuery } from './read-query.ts';
import { writeResponse, writeTruncated } from './write-response.ts';

export function createResponder(router: Router, counts: Counts, logger: Logger): Respond {
  return (message, source, transport) => {
    try {
      const query = readQuery(message);
      if (query) {
        const answer = answerQuery(query, source, router.routing);
        const isError = answer.rcode !== 'NOERROR';
        // A TCP source has proved its address.
        const verdict =
          transport === 'udp' ? router.limiter.judge(source, isError, performance.now()) : 'send';
        counts.dns[transport].add(verdict === 'send' ? answer.rcode : verdict);
        if (verdict === 'send') return writeResponse(query, answer, maxBytes(query, transport));
        return verdict === 'slipped' ? writeTruncated(query, answer) : undefined;
      }
    } catch (error) {
      logger.error({ err: error, source: source.join('.') }, 'cannot answer a DNS query');
    }
    counts.dns[transport].add('dropped');
    return undefined;
  };
}

function maxBytes({ edns }: Query, transport: Transport): number {
  if (transport === 'tcp') return MAX_TCP_BYTES;
  return Math.min(Math.max(edns?.udpBytes ?? 0, PLAIN_UDP_BYTES), MAX_UDP_BYTES);
}
