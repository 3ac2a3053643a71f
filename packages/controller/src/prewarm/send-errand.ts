import {
  type DirectoryNode,
  MAX_PLAYLIST_BYTES,
  messageOf,
  PREWARM_FIELD,
  PREWARM_PATH,
  type PrewarmAnswer,
  type PrewarmErrand,
  prewarmAnswerSchemas,
} from '@colorcdn/core';
import { agentFor, createHttpClient, type Trust } from '@colorcdn/runtime';

const TIMEOUT_MS = 120_000;
const MAX_REASON_LENGTH = 200;

/** What an edge and the controller know each other by. */
export interface Credentials {
  proof: string;
  trust: Trust;
}

export async function sendErrand<Action extends PrewarmErrand['action']>(
  node: DirectoryNode,
  errand: PrewarmErrand & { action: Action },
  { proof, trust, signal }: Credentials & { signal: AbortSignal },
): Promise<PrewarmAnswer<Action>> {
  const http = createHttpClient(agentFor(node.url, trust), {
    timeout: TIMEOUT_MS,
    maxContentLength: 2 * MAX_PLAYLIST_BYTES,
  });
  try {
    const { status, data } = await http.post(new URL(PREWARM_PATH, node.url).href, errand, {
      headers: { [PREWARM_FIELD]: proof },
      signal,
    });
    if (status !== 200)
      throw new Error(String(data).trim().slice(0, MAX_REASON_LENGTH) || `status ${status}`);
    return prewarmAnswerSchemas[errand.action].parse(data) as PrewarmAnswer<Action>;
  } catch (error) {
    throw new Error(`node ${node.id}: ${messageOf(error)}`);
  }
}
