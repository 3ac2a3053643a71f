import { FULL_FIELD, PUBLIC_HOST_FIELD, PURGE_SEQ_FIELD } from '@colorcdn/core';
import type { ClusterState } from '../request/node.ts';
import type { RouteHandler } from '../request/routes.ts';
import { sendText } from '../request/synthetic.ts';
import type { Membership } from './membership.ts';

/** For resolvers, peers and the controller. Unlike `/readyz` it shows a drain, which is no fault of the process. */
export function healthRoute(
  membership: Membership,
  cluster: ClusterState,
  load: { readonly isFull: boolean },
  purges: { readonly seq: number },
): RouteHandler {
  return (_request, reply) => {
    membership.checkedAt = performance.now();
    const whyNotReady = membership.whyNotReady();
    const reason = whyNotReady ?? (cluster.isDrained ? 'an operator has drained the edge' : undefined);
    if (reason) reply.errorCode = whyNotReady ? 'not-ready' : 'drained';
    const fields = [PURGE_SEQ_FIELD, String(purges.seq), ...(load.isFull ? [FULL_FIELD, '?1'] : [])];
    if (membership.publicHost) fields.push(PUBLIC_HOST_FIELD, membership.publicHost);
    sendText(reply, reason ? 503 : 200, fields, reason ?? 'ready');
  };
}
