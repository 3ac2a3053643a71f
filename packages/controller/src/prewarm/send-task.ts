import {
  type DirectoryNode,
  MAX_PLAYLIST_BYTES,
  messageOf,
  PREWARM_FIELD,
  PREWARM_PATH,
  type PrewarmAnswer,
  type PrewarmTask,
  prewarmAnswerSchemas,
  signsRequests,
} from '@colorcdn/core';
import { agentFor, createHttpClient, prewarmProof, RequestSigner, type Trust } from '@colorcdn/runtime';

const TIMEOUT_MS = 120_000;
const MAX_REASON_LENGTH = 200;

/** What an edge and the controller know each other by. */
export interface Credentials {
  signer: RequestSigner;
  /** For edges of protocol 1 only. */
  proof: string;
  trust: Trust;
}

export function credentialsOf(clusterToken: string, trust: Trust): Credentials {
  return { signer: new RequestSigner(clusterToken, 'controller'), proof: prewarmProof(clusterToken), trust };
}

export async function sendTask<Action extends PrewarmTask['action']>(
  node: DirectoryNode,
  task: PrewarmTask & { action: Action },
  { signer, proof, trust, signal }: Credentials & { signal: AbortSignal },
): Promise<PrewarmAnswer<Action>> {
  const http = createHttpClient(agentFor(node.url, trust), {
    timeout: TIMEOUT_MS,
    maxContentLength: 2 * MAX_PLAYLIST_BYTES,
  });
  const body = JSON.stringify(task);
  const headers = {
    'content-type': 'application/json',
    ...signer.sign(node, { method: 'POST', path: PREWARM_PATH, headers: {}, body }),
    ...(!signsRequests(node) && { [PREWARM_FIELD]: proof }),
  };
  try {
    const { status, data } = await http.post(new URL(PREWARM_PATH, node.url).href, body, {
      headers,
      signal,
    });
    if (status !== 200)
      throw new Error(String(data).trim().slice(0, MAX_REASON_LENGTH) || `status ${status}`);
    return prewarmAnswerSchemas[task.action].parse(data) as PrewarmAnswer<Action>;
  } catch (error) {
    throw new Error(`node ${node.id}: ${messageOf(error)}`);
  }
}
