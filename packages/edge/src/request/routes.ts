// The paths at which the rest of the cluster talks to the edge itself, whatever the Host. None is accounted.
import { PREWARM_PATH } from '@colorcdn/core';
import { answerPurges } from '../cluster/purge-relay.ts';
import { answerInventory, INVENTORY_PATH } from '../features/preload/protocol.ts';
import { answerPrewarm } from '../features/prewarm/index.ts';
import type { Parts } from '../parts.ts';
import { HEALTH_PATH, PURGES_PATH } from '../upstream/peer-protocol.ts';
import type { ClientRequest } from './client.ts';
import type { Reply } from './reply.ts';
import { answerHealth } from './synthetic.ts';

type Handler = (parts: Parts, clientRequest: ClientRequest, reply: Reply) => Promise<void> | void;

export function ownHandlerAt(url: string): Handler | undefined {
  if (url === HEALTH_PATH) return answerHealth;
  if (url === PURGES_PATH) return answerPurges;
  if (url === PREWARM_PATH) return answerPrewarm;
  if (url === INVENTORY_PATH) return answerInventory;
  return undefined;
}
