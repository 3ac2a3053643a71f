// A cluster with one namespace. The control plane is real. This file stands in for what would change the machine:
// the kubelets, kube-proxy, a load balancer and a provisioner of volumes.
import { chmod } from 'node:fs/promises';
import { expect, vi } from 'vitest';
import { atEnd, scratchDir } from '../../kit/cleanup.ts';
import { ControlPlane } from './control-plane.ts';
import type { Image } from './image.ts';
import { matches } from './kustomize.ts';
import { Namespace } from './namespace.ts';
import { type Endpoint, Network } from './network.ts';
import { Pod, type Surroundings } from './pod.ts';

/** For `expect.poll`. Kubernetes takes its time: a rollout of two resolvers alone has 75 s of waits. */
export const IN_TIME = { timeout: 300_000, interval: 500 };

export class Kubernetes {
  /** Those that have been scheduled, until the API server drops them. */
  readonly pods = new Map<string, Pod>();
  /** The address of each Service that there has been. */
  readonly services: Record<string, string> = {};
  readonly namespace: Namespace;
  readonly network: Network;
  readonly #surroundings: Surroundings;
  readonly #nodes: Record<string, string> = {};
  readonly #serviceSpecs = new Map();
  readonly #forwarded = new Set<string>();
  /** The stand-ins' work in progress. A failure there is an unhandled rejection, which fails the run. */
  readonly #tasks = new Set<Promise<unknown>>();

  /** Every image but Redis's is `image`. `labels` are the namespace's. */
  static async start(image: Image, name: string, labels: Record<string, string> = {}): Promise<Kubernetes> {
    const [plane, volumesDir] = [await ControlPlane.start(), await scratchDir()];
    await chmod(volumesDir, 0o755);
    await plane.addNamespace(name, labels);
    const [namespace, network] = [new Namespace(plane.api, name), await Network.create()];
    const cluster = new Kubernetes(plane, { namespace, image, network, volumesDir });
    await cluster.#follow();
    return cluster;
  }

  private constructor(
    readonly plane: ControlPlane,
    surroundings: Surroundings,
  ) {
    this.namespace = surroundings.namespace;
    this.network = surroundings.network;
    this.#surroundings = surroundings;
  }

  kubectl(...args: string[]): Promise<string> {
    return this.plane.kubectl('--namespace', this.namespace.name, ...args);
  }

  /** Its name is also in DNS, under nodes.example.net. */
  async addNode(name: string, site: string): Promise<void> {
    this.#nodes[name] = this.network.address(`${name}.nodes.example.net`);
    await this.plane.addNode(name, { 'colorcdn/site': site }, this.#nodes[name]);
  }

  /** Those whose names have this start, in order of name. */
  podsNamed(start = ''): Pod[] {
    return [...this.pods.keys()]
      .filter((name) => name.startsWith(start))
      .sort()
      .map((name) => this.pods.get(name));
  }

  /** Resolves when every workload has just the pods that it wants, up to date and ready. */
  async settled(): Promise<void> {
    await vi.waitFor(async () => expect(await this.#unsettled()).toEqual([]), IN_TIME);
  }

  async #unsettled(): Promise<string[]> {
    const workloads = [
      ...(await this.namespace.list('deployments')),
      ...(await this.namespace.list('statefulsets')),
    ];
    const unfinished = workloads.filter(({ metadata, spec, status }) => {
      const counts = [status.replicas, status.updatedReplicas, status.readyReplicas];
      return (
        status.observedGeneration !== metadata.generation ||
        counts.some((count = 0) => count !== spec.replicas)
      );
    });
    const pods = await this.namespace.list('pods');
    const unready = pods.filter(
      ({ metadata, status }) => metadata.deletionTimestamp || !status.containerStatuses?.[0].ready,
    );
    const dropped = [...this.pods.keys()].filter(
      (name) => !pods.some(({ metadata }) => metadata.name === name),
    );
    const describe = ({ metadata, status }) => `${metadata.name}: ${JSON.stringify(status)}`;
    return [...unfinished.map(describe), ...unready.map(describe), ...dropped];
  }

  async #follow(): Promise<void> {
    // Registered first, so that it runs when the watches have ended.
    atEnd(() => Promise.all([...this.#tasks, ...this.podsNamed().map((pod) => pod.kill())]));
    const handlers = {
      pods: this.#runPod,
      services: this.#expose,
      persistentvolumeclaims: this.#provision,
      configmaps: this.#syncVolumes,
      secrets: this.#syncVolumes,
    };
    for (const [kind, handler] of Object.entries(handlers)) {
      await this.namespace.watch(kind, (type, object) => {
        const task = handler.call(this, type, object).finally(() => this.#tasks.delete(task));
        this.#tasks.add(task);
      });
    }
  }

  async #runPod(type: string, object): Promise<void> {
    const { metadata, spec } = object;
    const known = this.pods.get(metadata.name);
    if (type === 'DELETED') {
      this.pods.delete(metadata.name);
      return known?.kill();
    }
    if (known || !spec.nodeName) return known?.update(object);

    const host = this.#nodes[spec.nodeName];
    const pod = new Pod(object, host, this.#surroundings);
    this.pods.set(pod.name, pod);
    for (const { name, hostPort, protocol } of pod.container.ports.filter((port) => port.hostPort)) {
      const isHere = (each: Pod) => each.nodeAddress === host && each.container.name === pod.container.name;
      await this.#forward({ host, port: hostPort }, protocol, () =>
        this.podsNamed().find(isHere)?.endpoint(name),
      );
    }
  }

  /** A load balancer gives a Service the address that it asks for, which must be on loopback. */
  async #expose(type: string, { metadata: { name }, spec }): Promise<void> {
    if (type === 'DELETED') return void this.#serviceSpecs.delete(name);
    this.#serviceSpecs.set(name, spec);
    if (spec.clusterIP === 'None') return;

    this.services[name] ??= spec.loadBalancerIP ?? this.network.address(name);
    const host = this.services[name];
    expect(host).toMatch(/^127\./);
    let turn = 0;
    for (const { port, targetPort, protocol } of spec.ports) {
      await this.#forward({ host, port }, protocol, () => {
        const pods = this.#podsBehind(this.#serviceSpecs.get(name));
        return pods[turn++ % pods.length]?.endpoint(targetPort);
      });
    }
    if (type !== 'ADDED' || spec.type !== 'LoadBalancer') return;
    const status = { loadBalancer: { ingress: [{ ip: host }] } };
    await this.namespace.call('PATCH', `services/${name}/status`, { status });
  }

  #podsBehind(service): Pod[] {
    if (!service) return [];
    return this.podsNamed()
      .filter((pod) => matches(service.selector, pod.object.metadata.labels))
      .filter((pod) => service.publishNotReadyAddresses || (pod.isReady && !pod.isDeleted));
  }

  /** A relay outlives its Service or pod, and serves the next one that has its port. */
  async #forward(from: Endpoint, protocol: string, pick: () => Endpoint | undefined): Promise<void> {
    const key = `${from.host}:${from.port}/${protocol}`;
    if (this.#forwarded.has(key)) return;
    this.#forwarded.add(key);
    await this.network.forward(from, protocol, pick);
  }

  /** Only the record, for the scheduler. The first pod to use the claim makes its folder. */
  async #provision(type: string, { metadata: { namespace, name, uid }, spec }): Promise<void> {
    if (type !== 'ADDED') return;
    await this.plane.api.call('POST', '/api/v1/persistentvolumes', {
      metadata: { name: uid },
      spec: {
        claimRef: { namespace, name, uid },
        accessModes: spec.accessModes,
        capacity: spec.resources.requests,
        csi: { driver: 'folders.example.com', volumeHandle: uid },
      },
    });
  }

  /** A pod keeps its files when their source has gone. */
  async #syncVolumes(type: string): Promise<void> {
    if (type === 'MODIFIED') await Promise.allSettled(this.podsNamed().map((pod) => pod.volumes.sync()));
  }
}
