// The four calls that a rollout makes to the API server of the cluster that it runs in.
import { readFile } from 'node:fs/promises';
import type { Agent } from 'node:http';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { InputError, messageOf, parseInput } from '@colorcdn/core';
import {
  agentFor,
  certificatesIn,
  createHttpClient,
  formatEndpoint,
  type HttpClient,
  readPem,
} from '@colorcdn/runtime';
import { z } from 'zod';
import { parsePort } from '../input/values.ts';
import { type Fleet, type Pod, podSchema, type StatefulSet, statefulSetSchema } from './objects.ts';

const TIMEOUT_MS = 10_000;
const MAX_ANSWER_BYTES = 64 * 2 ** 20;
const COMPONENT = 'colorcdn-rollout';

const podListSchema = z.object({ items: z.array(podSchema) });
const statefulSetListSchema = z.object({ items: z.array(statefulSetSchema) });
const failureSchema = z.object({ message: z.string() });

export interface KubernetesOptions {
  namespace: string;
  selector: string;
  /** The folder with `token` and `ca.crt`. */
  serviceAccount: string;
}

export interface KubernetesEvent {
  type: 'Normal' | 'Warning';
  reason: string;
  message: string;
}

/** The API server has answered, and not with success. */
export class ApiError extends Error {
  readonly status: number;

  constructor(message: string, status: number) {
    super(message);
    this.status = status;
  }
}

export class Kubernetes {
  readonly #options: KubernetesOptions;
  readonly #agent: Agent;
  readonly #http: HttpClient;

  /** Throws at once outside a pod, and in one without a service account. It calls nobody yet. */
  static async inCluster(options: KubernetesOptions): Promise<Kubernetes> {
    const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = process.env;
    if (!host || !port) {
      throw new InputError(
        'rollout runs only in a Kubernetes pod: KUBERNETES_SERVICE_HOST or KUBERNETES_SERVICE_PORT is not set',
      );
    }
    const url = `https://${formatEndpoint({ host, port: parsePort(port, 'KUBERNETES_SERVICE_PORT') })}`;
    if (!URL.canParse(url)) throw new InputError('KUBERNETES_SERVICE_HOST: is not a host name or an address');
    await tokenOf(options);
    const ca = await readAccountFile(options, 'ca.crt', (file) => readPem(file).then(certificatesIn));
    return new Kubernetes(url, ca, options);
  }

  private constructor(url: string, ca: string[], options: KubernetesOptions) {
    this.#options = options;
    this.#agent = agentFor(url, createSecureContext({ ca }), { keepAlive: true });
    this.#http = createHttpClient(this.#agent, { baseURL: url, maxContentLength: MAX_ANSWER_BYTES });
  }

  async readFleet(): Promise<Fleet> {
    const { namespace, selector } = this.#options;
    const query = new URLSearchParams({ labelSelector: selector });
    // In the other order, a pod of a revision newer than its set's would pass for outdated.
    const pods = await this.#call(`/api/v1/namespaces/${namespace}/pods?${query}`);
    const sets = await this.#call(`/apis/apps/v1/namespaces/${namespace}/statefulsets?${query}`);
    return {
      pods: parseInput(podListSchema, pods, "the API server's pods").items,
      sets: parseInput(statefulSetListSchema, sets, "the API server's StatefulSets").items,
    };
  }

  /** Subject to the disruption budget. The uid spares a newer pod of the same name. */
  async evict({ metadata: { name, uid } }: Pod): Promise<void> {
    const { namespace } = this.#options;
    await this.#call(`/api/v1/namespaces/${namespace}/pods/${encodeURIComponent(name)}/eviction`, {
      apiVersion: 'policy/v1',
      kind: 'Eviction',
      metadata: { name, namespace },
      deleteOptions: { preconditions: { uid } },
    });
  }

  async record({ metadata: { name, uid } }: StatefulSet, event: KubernetesEvent): Promise<void> {
    const { namespace } = this.#options;
    const now = new Date().toISOString();
    await this.#call(`/api/v1/namespaces/${namespace}/events`, {
      apiVersion: 'v1',
      kind: 'Event',
      metadata: { generateName: `${name}-` },
      involvedObject: { apiVersion: 'apps/v1', kind: 'StatefulSet', namespace, name, uid },
      source: { component: COMPONENT },
      firstTimestamp: now,
      lastTimestamp: now,
      count: 1,
      ...event,
    });
  }

  /** Ends a call in progress too. */
  close(): void {
    this.#agent.destroy();
  }

  /** A GET, or a POST of `body`. */
  async #call(url: string, body?: object): Promise<unknown> {
    const headers = { authorization: `Bearer ${await tokenOf(this.#options)}`, 'user-agent': COMPONENT };
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const { status, data } = await this.#http
      .request<unknown>({ method: body ? 'POST' : 'GET', url, data: body, headers, signal })
      .catch((error) => {
        const cause = signal.aborted ? `no answer within ${TIMEOUT_MS / 1000} s` : messageOf(error);
        throw new Error(`the API server: ${cause}`);
      });
    if (status < 300) return data;
    const message = failureSchema.safeParse(data).data?.message ?? 'it gave no reason';
    throw new ApiError(`the API server answered ${status}: ${message}`, status);
  }
}

/** Read for each call, since the kubelet replaces it before it expires. */
const tokenOf = async (options: KubernetesOptions): Promise<string> =>
  (await readAccountFile(options, 'token', (file) => readFile(file, 'utf8'))).trim();

function readAccountFile<Value>(
  { serviceAccount }: KubernetesOptions,
  name: string,
  read: (file: string) => Promise<Value>,
): Promise<Value> {
  const file = join(serviceAccount, name);
  return read(file).catch((cause) => {
    throw new InputError(`--service-account: cannot use ${file}: ${messageOf(cause)}`, { cause });
  });
}
