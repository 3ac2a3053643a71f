// Kubernetes' own etcd, API server, controllers and scheduler, on loopback. Nothing here runs a pod.
import { execFile } from 'node:child_process';
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { makeAuthority } from '../../kit/certificates.ts';
import { Child } from '../../kit/child.ts';
import { atEnd, scratchDir } from '../../kit/cleanup.ts';
import { freePort } from '../../kit/ports.ts';
import { programPath } from '../../kit/programs.ts';
import { until } from '../../kit/until.ts';
import { ApiServer } from './api-server.ts';

/** For `describeWith`. */
export const CONTROL_PLANE = [
  'etcd',
  'kube-apiserver',
  'kube-controller-manager',
  'kube-scheduler',
  'kubectl',
] as const;

/** Not `node-lifecycle`, which would miss the nodes' heartbeats, nor those that refuse loopback addresses. */
const CONTROLLERS = [
  'deployment',
  'replicaset',
  'statefulset',
  'disruption',
  'garbage-collector',
  'serviceaccount',
  'root-ca-certificate-publisher',
  'persistentvolume-binder',
  'persistentvolumeclaim-protection',
];
const START_TIMEOUT_MS = 180_000;
const COMMAND_TIMEOUT_MS = 300_000;

type Server = (typeof CONTROL_PLANE)[number];

export class ControlPlane {
  /** With an administrator's rights. */
  readonly api: ApiServer;
  readonly #dir: string;

  static async start(): Promise<ControlPlane> {
    const [dir, authority] = [await scratchDir(), await makeAuthority()];
    const api = new ApiServer(`https://127.0.0.1:${await freePort()}`, authority.cert, randomUUID());
    const { cert, key } = authority.issue('kubernetes', ['127.0.0.1']);
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const files = {
      'ca.crt': api.ca,
      'tls.crt': cert,
      'tls.key': key,
      'accounts.key': privateKey.export({ type: 'sec1', format: 'pem' }),
      'tokens.csv': `${api.token},admin,admin,system:masters\n`,
      kubeconfig: JSON.stringify(kubeconfigFor(api)),
    };
    for (const [name, text] of Object.entries(files)) await writeFile(join(dir, name), text);

    const plane = new ControlPlane(api, dir);
    await plane.#startApiServer(await plane.#startEtcd());
    plane.#startControllers();
    return plane;
  }

  private constructor(api: ApiServer, dir: string) {
    this.api = api;
    this.#dir = dir;
  }

  /** The output of a command that must succeed. */
  kubectl(...args: string[]): Promise<string> {
    return this.#run('kubectl', args);
  }

  helm(...args: string[]): Promise<string> {
    return this.#run('helm', args);
  }

  /** Creates or changes objects, as `kubectl apply` does. */
  async apply(objects: object[]): Promise<void> {
    const file = join(this.#dir, `${randomUUID()}.json`);
    await writeFile(file, JSON.stringify({ apiVersion: 'v1', kind: 'List', items: objects }));
    await this.kubectl('apply', '-f', file);
  }

  /** Resolves when the namespace can take pods, which also shows that the controllers are at work. */
  async addNamespace(name: string, labels: Record<string, string>): Promise<void> {
    await this.api.call('POST', '/api/v1/namespaces', { metadata: { name, labels } });
    const account = () => this.api.get(`/api/v1/namespaces/${name}/serviceaccounts/default`);
    await until(`the namespace ${name} has its service account`, account, START_TIMEOUT_MS);
  }

  /** The record of a large, healthy machine, for the scheduler to choose. */
  async addNode(name: string, labels: Record<string, string>, address: string): Promise<void> {
    await this.api.call('POST', '/api/v1/nodes', {
      metadata: { name, labels: { 'kubernetes.io/hostname': name, 'kubernetes.io/os': 'linux', ...labels } },
      status: {
        capacity: { cpu: '64', memory: '256Gi', 'ephemeral-storage': '1Ti', pods: '110' },
        conditions: [{ type: 'Ready', status: 'True' }],
        addresses: [{ type: 'InternalIP', address }],
      },
    });
  }

  async #startEtcd(): Promise<string> {
    const [url, peerUrl] = [`http://127.0.0.1:${await freePort()}`, `http://127.0.0.1:${await freePort()}`];
    const etcd = this.#serve('etcd', {
      'data-dir': join(this.#dir, 'etcd'),
      'listen-client-urls': url,
      'advertise-client-urls': url,
      'listen-peer-urls': peerUrl,
      'initial-advertise-peer-urls': peerUrl,
      'initial-cluster': `default=${peerUrl}`,
    });
    await until(
      'etcd serves',
      () => etcd.output.includes('ready to serve client requests'),
      START_TIMEOUT_MS,
    );
    return url;
  }

  async #startApiServer(etcdUrl: string): Promise<void> {
    const server = this.#serve('kube-apiserver', {
      'etcd-servers': etcdUrl,
      'bind-address': '127.0.0.1',
      'advertise-address': '127.0.0.1',
      'secure-port': new URL(this.api.url).port,
      'endpoint-reconciler-type': 'none',
      'service-cluster-ip-range': '10.96.0.0/24',
      'cert-dir': this.#dir,
      'tls-cert-file': join(this.#dir, 'tls.crt'),
      'tls-private-key-file': join(this.#dir, 'tls.key'),
      'token-auth-file': join(this.#dir, 'tokens.csv'),
      'authorization-mode': 'RBAC',
      'service-account-issuer': this.api.url,
      'service-account-key-file': join(this.#dir, 'accounts.key'),
      'service-account-signing-key-file': join(this.#dir, 'accounts.key'),
      // Only `node-lifecycle` would take off the taint that this puts on a new node.
      'disable-admission-plugins': 'TaintNodesByCondition',
      // So that no read is older than a write before it.
      'watch-cache': false,
    });
    await until('the API server is ready', () => this.api.get('/readyz'), START_TIMEOUT_MS).catch((cause) => {
      throw new Error(`the API server didn't start:\n${server.output.slice(-3000)}`, { cause });
    });
  }

  #startControllers(): void {
    const client = { kubeconfig: join(this.#dir, 'kubeconfig'), 'secure-port': 0, 'leader-elect': false };
    this.#serve('kube-scheduler', client);
    this.#serve('kube-controller-manager', {
      ...client,
      controllers: CONTROLLERS.map((name) => `${name}-controller`).join(),
      'root-ca-file': join(this.#dir, 'ca.crt'),
      // It would otherwise create this folder under /usr.
      'flex-volume-plugin-dir': join(this.#dir, 'volume-plugins'),
    });
  }

  #serve(program: Server, flags: Record<string, string | number | boolean>): Child {
    const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
    const server = new Child(program, programPath(program), args, { HOME: this.#dir });
    atEnd(() => server.kill());
    return server;
  }

  /** A client sees none of the user's variables or files, so it can reach no other cluster. */
  async #run(program: 'kubectl' | 'helm', args: string[]): Promise<string> {
    const env = { HOME: this.#dir, KUBECONFIG: join(this.#dir, 'kubeconfig') };
    const options = { env, timeout: COMMAND_TIMEOUT_MS, killSignal: 'SIGKILL' } as const;
    const running = promisify(execFile)(programPath(program), args, options);
    atEnd(() => running.child.kill('SIGKILL'));
    return (await running).stdout;
  }
}

function kubeconfigFor({ url, token }: ApiServer) {
  return {
    apiVersion: 'v1',
    kind: 'Config',
    clusters: [{ name: 'test', cluster: { server: url, 'certificate-authority': 'ca.crt' } }],
    users: [{ name: 'admin', user: { token } }],
    contexts: [{ name: 'test', context: { cluster: 'test', user: 'admin' } }],
    'current-context': 'test',
  };
}
