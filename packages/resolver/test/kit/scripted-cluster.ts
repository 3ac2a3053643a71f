import { mkdtemp, rm } from 'node:fs/promises';
import { createServer, type RequestListener } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CLUSTER_API, FULL_FIELD, hash32, PUBLIC_HOST_FIELD } from '@colorcdn/core';
import { closeServer, createLogger, listen } from '@colorcdn/runtime';
import { onTestFinished } from 'vitest';
import { until } from '../../../../test/kit/until.ts';
import { startResolver } from '../../src/index.ts';

const LOOPBACK = { host: '127.0.0.1', port: 0 };
export const HOST = 'video.cdn.example.com';
const TOKEN = 'cluster-token';

export const service = (id, ...hosts) => ({ id, hosts, origins: [{ url: 'http://origin.example.net' }] });

/** By link cost, naha is nearer to tokyo than osaka is, though two links away. */
export const CONFIG = {
  zone: 'cdn.example.com',
  sites: [
    { id: 'tokyo', networks: ['10.1.0.0/16', '2001:db8:1::/48'] },
    { id: 'osaka', networks: ['10.2.0.0/16', '10.1.128.0/20', '127.0.0.0/8'] },
    { id: 'kobe' },
    { id: 'naha', networks: ['10.3.0.0/16'] },
  ],
  links: [
    { between: ['tokyo', 'osaka'], cost: 5 },
    { between: ['tokyo', 'kobe'] },
    { between: ['kobe', 'naha'] },
  ],
  services: [service('vod', HOST, 'a.deep.cdn.example.com', 'tv.example.org')],
};

export const EDGES = [
  { id: 't1', site: 'tokyo', addresses: ['192.0.2.1', '2001:db8::1'] },
  { id: 't2', site: 'tokyo', addresses: ['192.0.2.2'] },
  { id: 'o1', site: 'osaka', addresses: ['192.0.2.11'] },
  { id: 'n1', site: 'naha', addresses: ['192.0.2.21'] },
];

async function serve(handler: RequestListener) {
  const server = createServer(handler);
  const { port } = await listen(server, LOOPBACK, 'test');
  return { url: `http://127.0.0.1:${port}`, close: () => closeServer(server) };
}

/** Answers health checks with `status`, which a test may change, also to 'full', 'hang' or 'reset', and any `publicHost`. */
async function scriptedEdge(facts) {
  const edge = { status: 200 };
  const { url, close } = await serve((request, response) => {
    if (edge.publicHost) response.setHeader(PUBLIC_HOST_FIELD, edge.publicHost);
    if (edge.status === 'reset') request.socket.destroy();
    else if (edge.status === 'full') response.writeHead(200, { [FULL_FIELD]: '?1' }).end();
    else if (edge.status !== 'hang')
      response.writeHead(request.url === '/_colorcdn/health' ? edge.status : 404).end();
  });
  const node = { url, publicUrl: `http://${facts.id}.example.net:8080`, capacity: 1, state: 'up', ...facts };
  return Object.assign(edge, { node, close });
}

/** Serves `documents`, which a test may change, unless it is `away`. */
async function scriptedController(documents) {
  const controller = { documents, away: false };
  const stamp = (name) => String(hash32(JSON.stringify(documents[name])));
  const { url, close } = await serve((request, response) => {
    if (controller.away) return request.socket.destroy();
    if (request.headers.authorization !== `Bearer ${TOKEN}`) return response.writeHead(401).end();
    const name = request.url.slice(CLUSTER_API.length + 1);
    if (name !== 'stamps' && !(name in documents)) return response.writeHead(404).end();
    response.setHeader('content-type', 'application/json');
    if (name !== 'stamps')
      return response.setHeader('etag', `"${stamp(name)}"`).end(JSON.stringify(documents[name]));
    const rollCall = 'roll-call' in documents;
    return response.end(
      JSON.stringify({ config: stamp('config'), nodes: stamp('nodes'), plan: null, rollCall }),
    );
  });
  return Object.assign(controller, { url, close });
}

/** A real resolver among a scripted controller and scripted edges. */
export async function startCluster({ config = CONFIG, edges: facts = EDGES, flags = {} } = {}) {
  const edges = await Promise.all(facts.map(scriptedEdge));
  const nodes = edges.map(({ node }) => node);
  const controller = await scriptedController({ config: { version: 7, config }, nodes: { nodes } });
  const options = {
    controllerUrl: controller.url,
    dns: LOOPBACK,
    http: LOOPBACK,
    ops: LOOPBACK,
    dataDir: await mkdtemp(join(tmpdir(), 'colorcdn-resolver-')),
    clusterToken: TOKEN,
    logger: createLogger('resolver', 'silent'),
    ...flags,
  };
  const cluster = {
    options,
    controller,
    edges: Object.fromEntries(edges.map((edge) => [edge.node.id, edge])),
    resolver: await startResolver(options),
    ops: (path) => fetch(`http://127.0.0.1:${cluster.resolver.ops.port}${path}`),
    metric: (line) =>
      until(line, async () =>
        (await (await cluster.ops('/metrics')).text()).includes(`colorcdn_resolver_${line}\n`),
      ),
    async close() {
      await cluster.resolver.close();
      await Promise.all([controller, ...edges].map((part) => part.close()));
      await rm(options.dataDir, { recursive: true, force: true });
    },
  };
  await cluster.metric('config_version 7');
  return cluster;
}

/** A cluster for the current test alone, with changes to the usual config. */
export async function clusterWith(changes, edges = EDGES) {
  const cluster = await startCluster({ config: { ...CONFIG, ...changes }, edges });
  onTestFinished(cluster.close);
  return cluster;
}
