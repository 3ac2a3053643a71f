import type { Logger } from '@colorcdn/runtime';
import {
  MAX_TCP_BYTES,
  MAX_UDP_BYTES,
  PLAIN_UDP_BYTES,
  type Respond,
  type Transport,
} from '../dns/protocol.ts';
import { type Query, readQuery } from '../dns/read-query.ts';
import { writeResponse, writeTruncated } from '../dns/write-response.ts';
import type { AnswerCounts } from '../metrics.ts';
import type { Router } from '../router.ts';
import { answerQuery } from './answer.ts';

export function createResponder(router: Router, counts: AnswerCounts, logger: Logger): Respond {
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
