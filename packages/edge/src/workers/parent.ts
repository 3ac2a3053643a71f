// An edge of several processes, which is one node to everyone else.
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '@colorcdn/core';
import {
  ControllerClient,
  formatEndpoint,
  prepareDataDir,
  Repeater,
  readTrust,
  startOps,
} from '@colorcdn/runtime';
import { Admission } from '../cluster/admission.ts';
import type { EdgeOptions, RunningEdge } from '../options.ts';
import { SAMPLE_EVERY_MS } from '../transport/load.ts';
import { prepareSockets } from './sockets.ts';
import { Supervisor } from './supervisor.ts';

const MAX_WORKERS = 64;
/** Longer than a worker's own steps of closing take together. */
const CLOSING_MS = 15_000;

/** Like `startEdge`. A process can be the parent of one edge only. */
export async function startWorkers(options: EdgeOptions, count: number): Promise<RunningEdge> {
  const { id, site, dataDir, logger } = options;
  if (count > MAX_WORKERS) throw new InputError(`--workers: ${count} is more than ${MAX_WORKERS}`);
  await prepareDataDir(dataDir);
  await prepareSockets(dataDir, count);
  const client = new ControllerClient(
    options.controllerUrl,
    options.clusterToken,
    await readTrust(options.ca),
  );
  const admission = new Admission(client);
  const supervisor = new Supervisor(options, count, admission);
  const whyNotReady = async () => (await supervisor.whyNotReady()) ?? admission.refusal;
  const ops = options.ops && (await startOps(options.ops, metricsOf(supervisor), whyNotReady));
  const { endpoint, tls } = await supervisor.start().catch(async (error) => {
    await ops?.close();
    throw error;
  });
  const polls = new Repeater(
    'watching the workers',
    logger,
    () => SAMPLE_EVERY_MS,
    () => supervisor.pollStatus(),
  );
  const [listen, tlsAt, opsAt] = [endpoint, tls, ops?.endpoint].map((each) => each && formatEndpoint(each));
  logger.info({ id, site, listen, tls: tlsAt, ops: opsAt, workers: count }, 'listening');

  /** Every worker stays until all have finished their transfers, which may pass through any of them. */
  async function leave(hurry: AbortSignal): Promise<void> {
    supervisor.windDown();
    if (hurry.aborted) return;
    hurry.addEventListener('abort', () => void supervisor.tell('hurry'));
    await supervisor.tell('leave');
  }

  async function close(): Promise<void> {
    supervisor.windDown();
    void supervisor.tell('close');
    await Promise.race([supervisor.allEnded(), sleep(CLOSING_MS, undefined, { ref: false })]);
    await Promise.all([supervisor.killAll(), polls.stop(), ops?.close()]);
    client.close();
  }
  return { endpoint, tls, ops: ops?.endpoint, leave, close };
}

export function metricsOf(supervisor: Supervisor) {
  const { own } = supervisor.metrics;
  own.gauge('colorcdn_edge_workers', 'Workers that serve. Only with `--workers`.', [], () => [
    [{}, supervisor.serving.length],
  ]);
  own.counter(
    'colorcdn_edge_worker_restarts_total',
    'Workers that ended unasked, and were restarted. Only with `--workers`.',
    [],
    () => [[{}, supervisor.restarts]],
  );
  return { contentType: own.contentType, render: () => supervisor.renderMetrics() };
}
