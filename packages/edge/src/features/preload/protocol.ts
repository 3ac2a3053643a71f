// Both ends of one edge's question for another's inventory: a signed POST of content ids.
import { messageOf } from '@colorcdn/core';
import { z } from 'zod';
import { readSignedJson } from '../../cluster/authenticator.ts';
import { HttpError } from '../../http/errors.ts';
import type { Parts } from '../../parts.ts';
import type { ClientRequest } from '../../request/client.ts';
import type { Reply } from '../../request/reply.ts';
import { sendText } from '../../request/synthetic.ts';
import type { Peer } from '../../upstream/peer.ts';
import { type Inventory, inventoryOfNode, inventorySchema, MAX_CONTENTS, MOST } from './inventory.ts';

export const INVENTORY_PATH = '/_colorcdn/inventory';
const MAX_QUESTION_BYTES = 8192;
const TIMEOUT_MS = 2 * MOST.ms;

const questionSchema = z.object({ contents: z.array(z.int()).min(1).max(MAX_CONTENTS) });

export async function askForInventory(peer: Peer, contents: number[]): Promise<Inventory> {
  const answer = await peer.clientRequest({
    method: 'POST',
    path: INVENTORY_PATH,
    headers: {},
    body: JSON.stringify({ contents }),
    headersTimeout: TIMEOUT_MS,
    bodyTimeout: TIMEOUT_MS,
  });
  try {
    if (answer.status !== 200) throw new Error(`it answered ${answer.status}`);
    const chunks: Buffer[] = [];
    let bytes = 0;
    for (let chunk = await answer.read(); chunk; chunk = await answer.read()) {
      bytes += chunk.length;
      if (bytes > 2 * MOST.bytes) throw new Error('its answer is too long');
      chunks.push(Buffer.from(chunk));
    }
    return inventorySchema.parse(JSON.parse(Buffer.concat(chunks).toString()));
  } finally {
    answer.close();
  }
}

export async function answerInventory(
  parts: Parts,
  clientRequest: ClientRequest,
  reply: Reply,
): Promise<void> {
  try {
    const contents = await readQuestion(parts, clientRequest);
    if (!parts.membership.hasStarted) throw new HttpError(503, 'the edge is still reading its disk');
    sendText(reply, 200, [], JSON.stringify(await inventoryOfNode(parts, contents)));
  } catch (error) {
    sendText(reply, error instanceof HttpError ? error.status : 500, [], messageOf(error));
  }
}

async function readQuestion({ authenticator }: Parts, clientRequest: ClientRequest): Promise<number[]> {
  const { headers, body } = clientRequest;
  if (!authenticator.isFrom('peer', clientRequest))
    throw new HttpError(403, 'only a peer may ask what the edge keeps');
  if (!body || !(Number(headers['content-length']) <= MAX_QUESTION_BYTES))
    throw new HttpError(400, 'the question is missing or too long');
  const { data } = questionSchema.safeParse(await readSignedJson(body, headers));
  if (!data) throw new HttpError(400, 'the question is malformed');
  return data.contents;
}
