// Stands in for Kubernetes' API server, for the answers that a real one gives only by chance.
import { writeFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { closeServer, listen } from '@colorcdn/runtime';
import { makeAuthority } from './certificates.ts';
import { atEnd, scratchDir } from './cleanup.ts';
import { freePort } from './ports.ts';
import { ServiceProcess } from './service.ts';

type Answer = [status: number, body: object];

export const failure = (status: number, message: string): Answer => [status, { kind: 'Status', message }];

export class ScriptedApiServer {
  sets: object[] = [];
  pods: object[] = [];
  /** What has been posted, whatever the answer was. */
  readonly posted = { eviction: [], events: [] };
  readonly answers: Record<'eviction' | 'events', Answer> = { eviction: [201, {}], events: [201, {}] };
  /** How often the StatefulSets have been listed. */
  reads = 0;
  serviceAccount: string;
  env: Record<string, string>;
  #token: string;

  static async start(): Promise<ScriptedApiServer> {
    const api = new ScriptedApiServer();
    const authority = await makeAuthority();
    const server = createServer(authority.issue('api', ['127.0.0.1']), async (request, response) => {
      const [status, body] = api.#answer(request, await text(request).catch(() => '{}'));
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    });
    const { host, port } = await listen(server, { host: '127.0.0.1', port: await freePort() }, 'the API');
    atEnd(() => closeServer(server));
    api.env = { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: String(port) };
    api.serviceAccount = await scratchDir();
    writeFileSync(join(api.serviceAccount, 'ca.crt'), authority.cert);
    api.accept('first');
    api.mount('first');
    return api;
  }

  /** From now on, no other token is. */
  accept(token: string): void {
    this.#token = token;
  }

  mount(token: string): void {
    writeFileSync(join(this.serviceAccount, 'token'), `${token}\n`);
  }

  async startRollout() {
    const ops = `127.0.0.1:${await freePort()}`;
    const flags = { namespace: 'cdn', selector: 'app=edge', 'service-account': this.serviceAccount, ops };
    const process = new ServiceProcess('rollout', flags, this.env);
    await process.start();
    return { process, opsUrl: `http://${ops}` };
  }

  #answer({ method, url, headers }: IncomingMessage, body: string): Answer {
    if (headers.authorization !== `Bearer ${this.#token}`) return failure(401, 'Unauthorized');
    if (url === '/api/v1/namespaces/cdn/pods?labelSelector=app%3Dedge') return [200, { items: this.pods }];
    if (url === '/apis/apps/v1/namespaces/cdn/statefulsets?labelSelector=app%3Dedge') {
      this.reads++;
      return [200, { items: this.sets }];
    }
    const kind = url.split('/').at(-1);
    if (method !== 'POST' || !(kind in this.posted)) return failure(404, 'no such route');
    this.posted[kind].push(JSON.parse(body));
    return this.answers[kind];
  }
}
