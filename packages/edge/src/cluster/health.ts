import { FULL_FIELD } from '@colorcdn/core';
import type { ClusterState } from '../request/node.ts';
import type { RouteHandler } from '../request/routes.ts';
import { sendText } from '../request/synthetic.ts';
import type { Membership } from './membership.ts';

/** For resolvers and peers. Unlike `/readyz` it shows a drain, which is no fault of the process. */
export function healthRoute(
  membership: Membership,
  cluster: ClusterState,
  load: { readonly isFull: boolean },
): RouteHandler {
  return (_request, reply) => {
    membership.checkedAt = performance.now();
    const reason =
      membership.whyNotReady() ?? (cluster.isDrained ? 'an operator has drained the edge' : undefined);
    sendText(reply, reason ? 503 : 200, load.isFull ? [FULL_FIELD, '?1'] : [], reason ?? 'ready');
  };
}
