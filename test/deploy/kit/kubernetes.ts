// As much of Kubernetes as the manifests rely on, with local processes for containers and a node for each pod.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { promisify } from 'node:util';
import type { Child } from '../../kit/child.ts';
import { until } from '../../kit/until.ts';
import { emptyVolume, startContainer, volumeOf } from './container.ts';
import type { Image } from './image.ts';
import { matches, named, ofKind, workloads } from './kustomize.ts';
import type { Network } from './network.ts';

const START_TIMEOUT_MS = 90_000;

class Pod {
  address: string;
  process: Child;
  env: Record<string, string>;
  isReady = false;
  readonly mounts: Record<string, string> = {};

  constructor(
    readonly name: string,
    readonly workload,
    readonly nodeAddress: string,
  ) {}

  get container() {
    return this.workload.spec.template.spec.containers[0];
  }

  get labels() {
    return this.workload.spec.template.metadata.labels;
  }

  endpoint(portName: string) {
    const { containerPort } = this.container.ports.find(({ name }) => name === portName);
    return { host: this.address, port: containerPort };
  }

  field(path: string): string {
    const [, label] = /^metadata\.labels\['(.+)'\]$/.exec(path) ?? [];
    const fields = {
      'metadata.name': this.name,
      'spec.nodeName': `node-of-${this.name}`,
      'status.podIP': this.address,
      'status.hostIP': this.nodeAddress,
    };
    return label ? this.labels[label] : fields[path];
  }

  async passes(probe: string): Promise<boolean> {
    const { httpGet, tcpSocket, exec } = this.container[probe];
    try {
      if (httpGet) {
        const { host, port } = this.endpoint(httpGet.port);
        return (await fetch(`http://${host}:${port}${httpGet.path}`)).ok;
      }
      if (tcpSocket) await once(connect(this.endpoint(tcpSocket.port)).end(), 'connect');
      else {
        const [program, ...args] = exec.command;
        await promisify(execFile)(program, args, { env: { ...this.env, PATH: process.env.PATH } });
      }
      return true;
    } catch {
      return false;
    }
  }
}

export class Kubernetes {
  readonly pods = new Map<string, Pod>();
  /** Each Service's address. */
  readonly services: Record<string, string> = {};

  constructor(
    readonly image: Image,
    readonly network: Network,
    readonly objects,
    readonly secrets: Record<string, Record<string, string>>,
  ) {}

  /** Starts every pod at once, and resolves when all are ready. */
  async apply(only = (_name: string) => true): Promise<void> {
    for (const service of ofKind(this.objects, 'Service')) await this.#expose(service);
    const wanted = workloads(this.objects).filter(({ metadata }) => only(metadata.name));
    await Promise.all(wanted.map(({ metadata, spec }) => this.scale(metadata.name, spec.replicas ?? 1)));
  }

  /** Only up. */
  async scale(name: string, replicas: number): Promise<void> {
    const names = Array.from({ length: replicas }, (_, ordinal) => `${name}-${ordinal}`);
    const workload = named(workloads(this.objects), name);
    await Promise.all(names.map((each) => this.pods.has(each) || this.#schedule(each, workload)));
  }

  /** As after an eviction: the same name and claim, at a new address. */
  async recreate(name: string): Promise<void> {
    const pod = this.pods.get(name);
    await this.kill(name);
    const { serviceName } = pod.workload.spec;
    const isNamed = named(ofKind(this.objects, 'Service'), serviceName)?.spec.clusterIP === 'None';
    pod.address = this.network.address(isNamed ? `${name}.${serviceName}` : `unnamed ${name}`);

    const { image, command, args } = pod.container;
    const base = image.includes('/colorcdn:') ? this.image : { entrypoint: [], env: {} };
    pod.env = { ...base.env, ...this.#variables(pod) };
    const words = [...(command ?? base.entrypoint), ...args].map((word) => expand(word, pod.env));
    pod.process = startContainer(this.image, this.network, { ...pod, command: words });
    if (pod.container.startupProbe)
      await until(`${name} has started`, () => pod.passes('startupProbe'), START_TIMEOUT_MS);
    pod.isReady = await until(`${name} is ready`, () => pod.passes('readinessProbe'), START_TIMEOUT_MS);
  }

  async kill(name: string): Promise<void> {
    this.pods.get(name).isReady = false;
    await this.pods.get(name).process?.kill();
  }

  async #schedule(name: string, workload): Promise<void> {
    const pod = new Pod(name, workload, this.network.address(`node-of-${name}.nodes.example.net`));
    this.pods.set(name, pod);
    for (const { name, mountPath } of pod.container.volumeMounts) {
      pod.mounts[mountPath] = await this.#volume(workload.spec, name);
    }
    for (const { name, hostPort, protocol = 'TCP' } of pod.container.ports.filter((port) => port.hostPort)) {
      await this.network.forward({ host: pod.nodeAddress, port: hostPort }, protocol, () =>
        pod.endpoint(name),
      );
    }
    await this.recreate(name);
  }

  async #expose({ metadata, spec }): Promise<void> {
    if (spec.clusterIP === 'None') return;
    const host = this.network.address(metadata.name);
    this.services[metadata.name] = host;
    let turn = 0;
    for (const { port, targetPort, protocol = 'TCP' } of spec.ports) {
      await this.network.forward({ host, port }, protocol, () => {
        const ready = [...this.pods.values()].filter(
          (pod) => pod.isReady && matches(spec.selector, pod.labels),
        );
        return ready[turn++ % ready.length]?.endpoint(targetPort);
      });
    }
  }

  #volume({ volumeClaimTemplates = [], template }, name: string): Promise<string> {
    if (named(volumeClaimTemplates, name)) return emptyVolume();
    const { configMap, secret } = template.spec.volumes.find((volume) => volume.name === name);
    return volumeOf(configMap ? this.#configMap(configMap.name) : this.secrets[secret.secretName]);
  }

  #configMap(name: string) {
    return named(ofKind(this.objects, 'ConfigMap'), name).data;
  }

  #variables(pod: Pod): Record<string, string> {
    const { envFrom = [], env } = pod.container;
    const variables = Object.assign({}, ...envFrom.map((from) => this.#configMap(from.configMapRef.name)));
    for (const { name, value, valueFrom: { fieldRef, secretKeyRef: secret } = {} } of env) {
      if (secret) variables[name] = this.secrets[secret.name][secret.key];
      else variables[name] = fieldRef ? pod.field(fieldRef.fieldPath) : expand(value, variables);
      if (variables[name] !== undefined) continue;
      if (!secret?.optional) throw new Error(`${pod.name}: ${name} has no value`);
      delete variables[name];
    }
    return variables;
  }
}

/** As in Kubernetes, a variable that isn't defined by then stays as it is written. */
function expand(text: string, variables: Record<string, string>): string {
  return text.replace(/\$\((\w+)\)/g, (whole, name) => variables[name] ?? whole);
}
