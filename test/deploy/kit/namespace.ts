import type { ApiServer } from './api-server.ts';

/** The objects of one namespace, by paths such as `pods/redis-0`. */
export class Namespace {
  constructor(
    readonly api: ApiServer,
    readonly name: string,
  ) {}

  call(method: string, path: string, body?: object) {
    return this.api.call(method, this.#locate(path), body);
  }

  get(path: string) {
    return this.call('GET', path);
  }

  async list(kind: string) {
    return (await this.get(kind)).items;
  }

  watch(kind: string, onEvent: Parameters<ApiServer['watch']>[1]): Promise<void> {
    return this.api.watch(this.#locate(kind), onEvent);
  }

  async configMap(name: string): Promise<Record<string, string>> {
    return (await this.get(`configmaps/${name}`)).data;
  }

  async secret(name: string): Promise<Record<string, string>> {
    const entries = Object.entries<string>((await this.get(`secrets/${name}`)).data);
    return Object.fromEntries(entries.map(([key, value]) => [key, String(Buffer.from(value, 'base64'))]));
  }

  async addSecret(name: string, stringData: Record<string, string>): Promise<void> {
    await this.call('POST', 'secrets', { metadata: { name }, stringData });
  }

  async token(serviceAccount: string): Promise<string> {
    return (await this.call('POST', `serviceaccounts/${serviceAccount}/token`, { spec: {} })).status.token;
  }

  /** What a node drain does to each pod. The API server answers 429 if a disruption budget forbids it. */
  evict(name: string) {
    const eviction = { apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } };
    return this.call('POST', `pods/${name}/eviction`, eviction);
  }

  #locate(path: string): string {
    const group = /^(deployments|statefulsets)\b/.test(path) ? 'apis/apps' : 'api';
    return `/${group}/v1/namespaces/${this.name}/${path}`;
  }
}
