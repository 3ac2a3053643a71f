import { ADMIN_TOKEN } from './service.ts';
import { until } from './until.ts';

interface NodeRow {
  id: string;
  state: string;
  configVersion: number;
  planVersion: number;
}

/** An operator at the controller's API. */
export class Admin {
  token = ADMIN_TOKEN;
  readonly #url: string;

  constructor(url: string) {
    this.#url = url;
  }

  send(method: string, path: string, body?: unknown, fields: Record<string, string> = {}): Promise<Response> {
    return fetch(this.#url + path, {
      method,
      headers: { authorization: `Bearer ${this.token}`, 'content-type': 'application/json', ...fields },
      body: JSON.stringify(body),
    });
  }

  /** The JSON answer to a call that must succeed. */
  async call(method: string, path: string, body?: unknown) {
    const response = await this.send(method, path, body);
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}: ${text}`);
    return JSON.parse(text);
  }

  get(path: string) {
    return this.call('GET', path);
  }

  async liveNodes(): Promise<NodeRow[]> {
    const { nodes } = await this.get('/v1/nodes');
    return nodes.filter((node: NodeRow) => node.state === 'up');
  }

  /** Waits until the edges have reported at least this many viewer requests in all. */
  async untilCounted(requests: number): Promise<void> {
    await until(`the controller has counted ${requests} requests`, async () => {
      return (await this.get('/v1/stats')).total.requests >= requests;
    });
  }

  /** Starts a job, and returns it once it has ended. */
  async runJob(path: string, body?: unknown) {
    const { id } = await this.call('POST', path, body);
    return until(`the job of ${path} ends`, async () => {
      const job = await this.get(`/v1/jobs/${id}`);
      return ['done', 'failed'].includes(job.state) && job;
    });
  }

  /** Changes keys of `coloring`, and waits until every live edge has them. */
  setColoring(changes: object): Promise<void> {
    return this.#changeConfig(({ coloring }) => ({ coloring: { ...coloring, ...changes } }));
  }

  /** The same for keys of the first service. */
  setService(changes: object): Promise<void> {
    return this.#changeConfig(({ services: [first, ...rest] }) => ({
      services: [{ ...first, ...changes }, ...rest],
    }));
  }

  async #changeConfig(change: (config: { coloring: object; services: object[] }) => object): Promise<void> {
    const [{ configVersion: before }] = await this.liveNodes();
    const config = await this.get('/v1/config');
    await this.call('PUT', '/v1/config', { ...config, ...change(config) });
    await until('every edge has the config', async () =>
      (await this.liveNodes()).every(({ configVersion }) => configVersion > before),
    );
  }

  /** Recolors, and returns the plan once every live edge follows it. */
  async recolor() {
    const job = await this.runJob('/v1/recolor');
    if (job.state === 'failed') throw new Error(`the recolor failed: ${JSON.stringify(job)}`);
    return until('every edge follows the plan', async () => {
      const plan = await this.get('/v1/plan');
      return (await this.liveNodes()).every((node) => node.planVersion === plan.version) && plan;
    });
  }
}
