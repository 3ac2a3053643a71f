// What a kubelet does for a pod of one container, with a local process for that container.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { get, type RequestOptions } from 'node:http';
import { connect, type TcpNetConnectOpts } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { Child } from '../../kit/child.ts';
import { until } from '../../kit/until.ts';
import { startContainer } from './container.ts';
import type { Image } from './image.ts';
import type { Namespace } from './namespace.ts';
import { type Endpoint, type Network, unprivileged } from './network.ts';
import { expand, variablesOf } from './pod-variables.ts';
import { PodVolumes } from './pod-volumes.ts';

const RESTART_DELAY_MS = 2000;
const API_TIMEOUT_MS = 120_000;
const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';

/** What all pods share. */
export interface Surroundings {
  namespace: Namespace;
  image: Image;
  network: Network;
  volumesDir: string;
}

export class Pod {
  readonly name: string;
  readonly address: string;
  readonly volumes: PodVolumes;
  process: Child | undefined;
  env: Record<string, string> = {};
  isReady = false;
  restarts = 0;
  readonly #surroundings: Surroundings;
  readonly #deletion = new AbortController();
  readonly #life: Promise<void>;
  #isGone = false;
  /** The container's, in the API's form. */
  #state: object = {};
  #reported: Promise<unknown> = Promise.resolve();

  /** Starts it. `object` is the pod as the API server has it. */
  constructor(
    public object,
    readonly nodeAddress: string,
    surroundings: Surroundings,
  ) {
    const { hostname, subdomain } = object.spec;
    this.name = object.metadata.name;
    this.address = surroundings.network.address(subdomain ? `${hostname}.${subdomain}` : `pod ${this.name}`);
    this.volumes = new PodVolumes(surroundings.namespace, object, surroundings.volumesDir);
    this.#surroundings = surroundings;
    this.#life = this.#live();
    this.update(object);
  }

  get container() {
    return this.object.spec.containers[0];
  }

  get isDeleted(): boolean {
    return this.#deletion.signal.aborted;
  }

  update(object): void {
    this.object = object;
    if (object.metadata.deletionTimestamp) this.#deletion.abort();
  }

  /** For a pod that the API server no longer has. */
  async kill(): Promise<void> {
    this.#isGone = true;
    this.#deletion.abort();
    await Promise.all([this.process?.kill(), this.#life]);
  }

  endpoint(portName: string): Endpoint {
    const { containerPort } = this.container.ports.find(({ name }) => name === portName);
    return { host: this.address, port: unprivileged(containerPort) };
  }

  /** One try of a probe, such as `readinessProbe`. A container without it passes. */
  async passes(probe: string, timeoutMs = 20_000): Promise<boolean> {
    const { httpGet, tcpSocket, exec } = this.container[probe] ?? {};
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      if (httpGet)
        return (await statusOf({ ...this.endpoint(httpGet.port), path: httpGet.path, signal })) < 400;
      if (tcpSocket) await knock({ ...this.endpoint(tcpSocket.port), signal });
      if (exec) await this.#exec(exec, signal);
      return true;
    } catch {
      return false;
    }
  }

  async #live(): Promise<void> {
    while (!this.isDeleted) {
      const waiting = await this.#run().then(
        () => ({ reason: 'CrashLoopBackOff' }),
        ({ message }) => ({ reason: 'CreateContainerConfigError', message }),
      );
      await this.#report(false, { waiting });
      await delay(RESTART_DELAY_MS, undefined, { signal: this.#deletion.signal }).catch(() => {});
    }
    const preconditions = { uid: this.object.metadata.uid };
    await this.#tell('DELETE', '', { gracePeriodSeconds: 0, preconditions });
  }

  /** Runs the container once, to its end. */
  async #run(): Promise<void> {
    const { namespace, image, network } = this.#surroundings;
    const base = this.container.image.startsWith('redis:') ? { entrypoint: [], env: {} } : image;
    const { hostname, port } = new URL(namespace.api.url);
    await this.volumes.sync();
    this.env = {
      ...base.env,
      KUBERNETES_SERVICE_HOST: hostname,
      KUBERNETES_SERVICE_PORT: port,
      // It is the default, but only a path that is written out gets translated.
      COLORCDN_SERVICE_ACCOUNT: SERVICE_ACCOUNT,
      ...(await variablesOf(this, namespace)),
    };
    if (this.isDeleted) return;

    const { command = base.entrypoint, args = [] } = this.container;
    const words = [...command, ...args].map((word) => expand(word, this.env));
    if (this.process) this.restarts++;
    const child = startContainer(image, network, { ...this, command: words, mounts: this.volumes.mounts });
    this.process = child;

    const running = new AbortController();
    const { signal } = running;
    const duties = Promise.allSettled([this.#probe(child, signal), this.#stopOnDeletion(child, signal)]);
    await child.ended();
    running.abort();
    await duties;
  }

  async #probe(child: Child, signal: AbortSignal): Promise<void> {
    await this.#report(false, { running: { startedAt: now() } });
    await this.#untilProbe('startupProbe', true, signal);
    this.#untilProbe('livenessProbe', false, signal).then(
      () => child.kill(),
      () => {},
    );
    for (;;) {
      await this.#untilProbe('readinessProbe', !this.isReady, signal);
      await this.#report(!this.isReady);
    }
  }

  /** A probe's verdict turns on one success, or on `failureThreshold` failures in a row. */
  async #untilProbe(probe: string, verdict: boolean, signal: AbortSignal): Promise<void> {
    const { periodSeconds = 10, timeoutSeconds = 1, failureThreshold } = this.container[probe] ?? {};
    for (let failures = 0; ; await delay(periodSeconds * 1000, undefined, { signal })) {
      failures = (await this.passes(probe, timeoutSeconds * 1000)) ? 0 : failures + 1;
      signal.throwIfAborted();
      if (verdict ? failures === 0 : failures >= failureThreshold) return;
    }
  }

  /** The preStop hook, SIGTERM after it, and SIGKILL when the grace period for both is over. */
  async #stopOnDeletion(child: Child, signal: AbortSignal): Promise<void> {
    await once(this.#deletion.signal, 'abort', { signal });
    if (this.#isGone) return;
    const hook = this.container.lifecycle?.preStop;
    const terminate = () => child.signal('SIGTERM');
    Promise.resolve(hook && this.#exec(hook.exec, signal)).then(terminate, terminate);
    await delay(this.object.metadata.deletionGracePeriodSeconds * 1000, undefined, { signal });
    await child.kill();
  }

  #exec({ command: [program, ...args] }, signal: AbortSignal) {
    return promisify(execFile)(program, args, { env: { ...this.env, PATH: process.env.PATH }, signal });
  }

  /** Reports reach the API server in order. */
  #report(ready: boolean, state = this.#state): Promise<unknown> {
    [this.isReady, this.#state] = [ready, state];
    const { name, image } = this.container;
    const status = {
      phase: this.process ? 'Running' : 'Pending',
      podIP: this.address,
      conditions: [{ type: 'Ready', status: ready ? 'True' : 'False', lastTransitionTime: now() }],
      containerStatuses: [{ name, image, imageID: '', ready, state, restartCount: this.restarts }],
    };
    const patch = { metadata: { uid: this.object.metadata.uid }, status };
    this.#reported = this.#reported.then(() => this.#tell('PATCH', '/status', patch));
    return this.#reported;
  }

  /** A call that is refused because the pod has gone is tried again until the news of that arrives. */
  #tell(method: string, part: string, body: object): Promise<unknown> {
    const send = () =>
      this.#isGone || this.#surroundings.namespace.call(method, `pods/${this.name}${part}`, body);
    return until(`the API server takes a ${method} of ${this.name}`, send, API_TIMEOUT_MS);
  }
}

const now = () => new Date().toISOString();

function statusOf(options: RequestOptions): Promise<number> {
  return new Promise((resolve, reject) => {
    get({ ...options, agent: false }, (response) => resolve(response.resume().statusCode)).on(
      'error',
      reject,
    );
  });
}

function knock(options: TcpNetConnectOpts): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const socket = connect(options, () => resolve(socket.destroy())).on('error', reject);
  });
}
