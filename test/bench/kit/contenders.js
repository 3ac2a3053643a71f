// The caches, each in front of the same origin and on the server's core, with the same room.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { RequestSigner } from '@colorcdn/runtime';
import { ROUTE_FIELD } from '../../../packages/edge/dist/upstream/peer-protocol.js';
import { HOST, startController, startEdge, TOKENS } from './cluster.js';
import { folder, freePort, Pinned, runNode, SERVER_CORE } from './lab.js';
import { runNginx } from './nginx.js';

function makeCertificate() {
  const dir = folder('tls');
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', 'edge.key'];
  const names = ['-subj', `/CN=${HOST}`, '-addext', `subjectAltName=DNS:${HOST},IP:127.0.0.1`];
  execFileSync('openssl', ['req', '-x509', ...key, ...names, '-out', 'edge.crt'], {
    cwd: dir,
    stdio: 'pipe',
  });
  return dir;
}

const answers = (port) => fetch(`http://127.0.0.1:${port}/status`);

/** With no recency area, and no space lent to it, an edge stores only what the plan lists: here nothing. */
const STORE_NOTHING = { coloring: { schedule: '0 0 1 1 *', lruShare: 0, refine: false } };
const ROUTE = {
  [ROUTE_FIELD]: JSON.stringify({ service: 'vod', leg: 'origin', rank: 2, passed: ['b'] }),
};

/** Gives the fields with which a peer would ask this edge for a path. */
function asPeerOf({ id }) {
  const signer = new RequestSigner(TOKENS.COLORCDN_CLUSTER_TOKEN, 'peer');
  const node = { id, url: `http://${HOST}` };
  return (path) => ({ ...ROUTE, ...signer.sign(node, { method: 'GET', path, headers: ROUTE }) });
}

/** With `stores: false` it only relays, and the requests are a peer's. */
export async function colorcdn(origin, { capacity, memory, tls, edgeFlags, config = {}, stores = true }) {
  const controller = await startController(origin, stores ? config : STORE_NOTHING);
  const port = await freePort();
  const secure = tls && { 'tls-listen': `127.0.0.1:${port}`, 'tls-dir': makeCertificate() };
  const edge = await startEdge(SERVER_CORE, controller, { capacity, memory, ...secure, ...edgeFlags });
  const url = tls ? `https://127.0.0.1:${port}` : edge.url;
  const headersFor = stores ? undefined : asPeerOf(edge.flags);
  return {
    ...edge,
    name: 'colorcdn',
    isNode: true,
    url,
    headersFor,
    controller,
    helpers: [controller.process],
  };
}

/** It has no TLS. */
export async function floor(origin, { objects, size, capacity }) {
  const script = fileURLToPath(new URL(objects ? './floor.js' : './floor-miss.js', import.meta.url));
  const port = await freePort();
  const process = runNode(SERVER_CORE, [script, port, origin.url, folder('floor'), size, capacity]);
  await process.until('the floor answers', () => fetch(`http://127.0.0.1:${port}/00.m4s`));
  return { name: 'floor', isNode: true, url: `http://127.0.0.1:${port}`, process };
}

/** With `stores: false` it only relays. */
export async function nginx(origin, { capacity, tls, stores = true }) {
  const [dir, port, plain] = [folder('nginx'), await freePort(), await freePort()];
  const pair = tls && join(makeCertificate(), 'edge');
  const process = runNginx(
    SERVER_CORE,
    dir,
    `access_log ${dir}/access.log combined buffer=64k flush=1s;
    proxy_cache_path ${dir}/cache levels=1:2 keys_zone=cache:16m max_size=${capacity} inactive=1d use_temp_path=off;
    upstream origin { server 127.0.0.1:${origin.port}; keepalive 64; keepalive_requests 100000000; }
    server { listen 127.0.0.1:${plain}; return 204; }
    server {
      listen 127.0.0.1:${port} ${tls ? 'ssl' : ''};
      ${tls ? `ssl_certificate ${pair}.crt; ssl_certificate_key ${pair}.key; ssl_protocols TLSv1.3;` : ''}
      location / {
        proxy_pass http://origin; proxy_http_version 1.1; proxy_set_header connection "";
        ${stores ? 'proxy_cache cache; proxy_cache_lock on;' : 'proxy_max_temp_file_size 0;'}
        add_header x-cache $upstream_cache_status;
      }
    }`,
  );
  await process.until('nginx answers', () => answers(plain));
  return { name: 'nginx', url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`, process };
}

/** It has no TLS, and writes no log by itself. */
export async function varnish(origin, { capacity, memory, onDisk }) {
  const [dir, port] = [folder('varnish'), await freePort()];
  const storage = onDisk ? `file,${dir}/storage,${capacity}` : `malloc,${memory}`;
  const listen = ['-a', `127.0.0.1:${port}`, '-T', 'none', '-b', `127.0.0.1:${origin.port}`];
  const process = new Pinned(SERVER_CORE, 'varnishd', [
    '-F',
    '-j',
    'none',
    '-n',
    dir,
    '-s',
    storage,
    ...listen,
  ]);
  await process.until('Varnish answers', () => answers(port));
  return { name: 'Varnish', url: `http://127.0.0.1:${port}`, process };
}
