// Both ends of one edge's question for another's inventory: a signed POST of content ids.
import { z } from 'zod';
import { HttpError } from '../../http/errors.ts';
import type { Readiness } from '../../request/node.ts';
import { readJsonBody, type SignedRoute } from '../../request/routes.ts';
import type { Peer } from '../../upstream/peer.ts';
import { type Inventory, inventorySchema, MAX_CONTENTS, MOST, type TakeInventory } from './inventory.ts';

export const INVENTORY_PATH = '/_colorcdn/inventory';
const MAX_QUESTION_BYTES = 8192;
const TIMEOUT_MS = 2 * MOST.ms;

const questionSchema = z.object({ contents: z.array(z.int()).min(1).max(MAX_CONTENTS) });

export async function askForInventory(peer: Peer, contents: number[]): Promise<Inventory> {
  const answer = await peer.request({
    method: 'POST',
    path: INVENTORY_PATH,
    headers: {},
    body: JSON.stringify({ contents }),
    headersTimeout: TIMEOUT_MS,
    bodyTimeout: TIMEOUT_MS,
  });
  return inventorySchema.parse(await answer.json(2 * MOST.bytes));
}

export function inventoryRoute(readiness: Readiness, inventory: TakeInventory): SignedRoute {
  return {
    from: 'peer',
    async answer(request) {
      const { contents } = await readJsonBody(request, questionSchema, MAX_QUESTION_BYTES);
      if (!readiness.hasStarted) throw new HttpError('not-ready', 'the edge is still reading its disk');
      return inventory(contents);
    },
  };
}
