// The paths at which the rest of the cluster talks to the edge itself, whatever the Host. None is accounted.
import { PREWARM_PATH } from '@colorcdn/core';
import { answerPurges } from '../cluster/purge-relay.ts';
import type { Parts } from '../parts.ts';
import { answerInventory, INVENTORY_PATH } from '../preload/protocol.ts';
import { answerPrewarm } from '../prewarm/errands.ts';
import { HEALTH_PATH, PURGES_PATH } from '../upstream/peer-protocol.ts';
import type { Inbound } from './exchange.ts';
import { answerHealth } from './own-answers.ts';
import type { Reply } from './reply.ts';

type Handler = (parts: Parts, request: Inbound, reply: Reply) => Promise<void> | void;

export function ownHandlerAt(url: string): Handler | undefined {
  if (url === HEALTH_PATH) return answerHealth;
  if (url === PURGES_PATH) return answerPurges;
  if (url === PREWARM_PATH) return answerPrewarm;
  if (url === INVENTORY_PATH) return answerInventory;
  return undefined;
}
