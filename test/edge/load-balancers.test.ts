// The viewer's address behind a load balancer. The viewers are at 127.0.0.5 and up, and the balancer at 127.0.0.1.
import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { connect as connectTls } from 'node:tls';
import { beforeAll, describe, expect, it } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { asProcess } from '../kit/edge-process.ts';
import { answerTo, connectHttp2, send } from '../kit/http2-viewer.ts';
import { keptLog, linesFor } from '../kit/logs.ts';
import { STREAM_MODULE, startNginx } from '../kit/nginx.ts';
import { freePort } from '../kit/ports.ts';
import { describeWith } from '../kit/programs.ts';
import { PROXY_V2, proxyV1 } from '../kit/proxy-headers.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { startTlsRig } from '../kit/tls-rig.ts';
import { until } from '../kit/until.ts';
import { ask, routeOf, view } from '../kit/viewer.ts';

const BALANCER = ['127.0.0.1'];
const BODY = Buffer.alloc(2000, 'video');
const RULES = [
  { match: { paths: ['/local/**'] }, allow: ['192.0.2.0/24'] },
  { match: { paths: ['/limited/**'] }, rateLimit: { requests: 1, per: '1h' } },
];
const log = keptLog();

const clientOf = async ({ headers }) => (await log.linesFor(headers['x-request-id']))[0].client;
const requestFor = (path: string) => `GET ${path} HTTP/1.1\r\nhost: ${HOST}\r\nconnection: close\r\n\r\n`;
const idIn = (answer: string) => /x-request-id: (\w+)/.exec(answer)?.[1];

function viewAfter(header: Buffer, { url }: { url: string }, path: string): Promise<string> {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  socket.write(Buffer.concat([header, Buffer.from(requestFor(path))]));
  return text(socket);
}

describe('with both flags', () => {
  let rig: Rig;
  beforeAll(async () => {
    const edge = { logger: log.logger, proxyProtocol: BALANCER, trustedProxies: [...BALANCER, '10.0.0.0/8'] };
    rig = await startRig({ service: { rules: RULES }, edge });
    for (const path of ['/local/1.ts', '/limited/1.ts']) rig.origin.add(path, file(BODY));
  });
  const statusFor = async (path: string, forwarded: string, from?: string) =>
    (await view({ url: rig.edges[2].url, from }, path, { 'x-forwarded-for': forwarded })).status;

  it('lets peers connect directly from the same network', async () => {
    const answer = await view(rig.edges[2], rig.origin.add('1.ts', file(BODY)).path);
    expect(routeOf(answer)).toEqual(['c', 'b', 'a']);
  });

  it('applies address lists to the viewer, and takes no word of the viewer for it', async () => {
    expect(await statusFor('/local/1.ts', '198.51.100.1, 192.0.2.7, 10.0.0.1')).toBe(200);
    expect(await statusFor('/local/1.ts', '192.0.2.7, 198.51.100.1')).toBe(403);
    expect(await statusFor('/local/1.ts', '192.0.2.7', '127.0.0.5')).toBe(403);
    expect(await viewAfter(PROXY_V2, rig.edges[2], '/local/1.ts')).toMatch(/^HTTP\/1.1 200/);
    expect(await viewAfter(proxyV1('198.51.100.1'), rig.edges[2], '/local/1.ts')).toMatch(/^HTTP\/1.1 403/);
  });

  it('gives each viewer a rate limit of its own', async () => {
    const statuses = [];
    for (const viewer of ['192.0.2.1', '192.0.2.2', '192.0.2.1'])
      statuses.push(await statusFor('/limited/1.ts', viewer));
    expect(statuses).toEqual([200, 200, 429]);
  });

  it("tells the origin the viewer's address, and the balancer's id if that is well formed", async () => {
    const { path, requests } = rig.origin.add('form', file(BODY));
    for (const id of ['balancer-1', 'a "b"'])
      await ask(rig.edges[0], 'POST', path, { 'x-forwarded-for': '[2001:DB8::7]:80', 'x-request-id': id });
    expect(requests.map(({ headers }) => [headers['x-forwarded-for'], headers['x-request-id']])).toEqual([
      ['2001:db8::7', 'balancer-1'],
      ['2001:db8::7', expect.stringMatching(/^[\da-f]{20}$/)],
    ]);
    expect(await log.linesFor('balancer-1')).toMatchObject([{ client: '2001:db8::7' }]);
  });

  it('counts and logs a malformed header', async () => {
    expect(await viewAfter(Buffer.from('PROXY TCP5\r\n'), rig.edges[0], '/').catch(() => '')).toBe('');
    expect(await rig.edges[0].metric('errors_total{from="viewer",code="bad-proxy-header"')).toBe(1);
    expect(log.text()).toContain('"code":"bad-proxy-header"');
  });
});

it.each([
  ['--proxy-protocol', { proxyProtocol: BALANCER }, (at: number) => proxyV1(`192.0.2.${at}`)],
  ['--trusted-proxies', { trustedProxies: BALANCER }, () => ''],
])(
  "doesn't hold a balancer to one client's share of the connections, with %s",
  async (_, flags, headerFor) => {
    const {
      edges: [edge],
    } = await startRig({ sites: ['a'], edge: { maxConnections: 100, ...flags } });
    const sockets = Array.from({ length: 90 }, () => connect(edge.options.listen));
    for (const [at, socket] of sockets.entries()) socket.write(headerFor(at));
    await until('all are held', async () => (await edge.metric('connections')) >= 90);
    expect(await edge.metric('refused_connections_total')).toBe(0);
    for (const socket of sockets) socket.destroy();
  },
);

it('reads a header before TLS, and none inside it', async () => {
  const { ports, ca, origin } = await startTlsRig({ logger: log.logger, proxyProtocol: BALANCER });
  const request = requestFor(origin.add('1.ts', file(BODY)).path);
  const viewOverTls = (header: Buffer | string, inside: string) => {
    const socket = connect(ports.tls, '127.0.0.1');
    socket.write(header);
    const secure = connectTls({ socket, ca, servername: HOST });
    secure.write(inside);
    return text(secure);
  };
  expect(await log.linesFor(idIn(await viewOverTls(PROXY_V2, request)))).toMatchObject([
    { client: '192.0.2.7' },
  ]);
  expect(await viewOverTls('', proxyV1('192.0.2.7') + request)).toMatch(/^HTTP\/1.1 400/);
});

it('keeps the address from one worker to another', async () => {
  const rig = await startRig({ sites: ['a'] });
  const edge = await asProcess(rig, 0, {
    workers: 2,
    'proxy-protocol': '127.0.0.1',
    'trusted-proxies': '127.0.0.0/30, ::1',
  });
  for (let count = 0; count < 6; count++) {
    const [one, other] = [rig.origin.add('1.ts', file(BODY)), rig.origin.add('1.ts', file(BODY))];
    const forwarded = await view(edge, one.path, { 'x-forwarded-for': '192.0.2.7' });
    for (const id of [forwarded.headers['x-request-id'], idIn(await viewAfter(PROXY_V2, edge, other.path))])
      expect(await linesFor(() => edge.output, id)).toMatchObject([{ client: '192.0.2.7', status: 200 }]);
  }
});

describeWith(['nginx'], 'behind nginx', () => {
  it("logs the viewer's address by TCP, by TLS and by HTTP", async ({ skip }) => {
    skip(!existsSync(STREAM_MODULE) && process.env.CI !== 'true', 'needs libnginx-mod-stream');
    const flags = { logger: log.logger, proxyProtocol: BALANCER, trustedProxies: BALANCER };
    const { ports, ca, origin, edge } = await startTlsRig(flags);
    const [plain, tls] = [await freePort(), await freePort()];
    const nginx = await startNginx({
      stream: `proxy_protocol on;
        server { listen 127.0.0.1:${plain}; proxy_pass 127.0.0.1:${ports.plain}; }
        server { listen 127.0.0.1:${tls}; proxy_pass 127.0.0.1:${ports.tls}; }`,
      server: `location / {
        proxy_pass ${edge.url};
        proxy_set_header Host $host;
        proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
      }`,
    });
    const { path } = origin.add('1.ts', file(BODY));
    const forged = { 'x-forwarded-for': '192.0.2.7' };
    const viaTcp = { url: `http://127.0.0.1:${plain}`, from: '127.0.0.5' };
    const answers = [
      await view(viaTcp, path, forged),
      await view(viaTcp, path, forged),
      await answerTo(send(connectHttp2(tls, ca, '127.0.0.6'), path, forged)),
      await view({ url: nginx.url, from: '127.0.0.7' }, path, forged),
    ];

    for (const { body } of answers) expect(body).toEqual(BODY);
    expect(await Promise.all(answers.map(clientOf))).toEqual([
      '127.0.0.5',
      '127.0.0.5',
      '127.0.0.6',
      '127.0.0.7',
    ]);
  });
});
