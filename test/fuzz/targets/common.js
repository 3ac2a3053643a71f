import { contentName, InputError, makePlan, parseConfig } from '@colorcdn/core';
import { createLogger } from '@colorcdn/runtime';

export const [KIB, MIB] = [2 ** 10, 2 ** 20];
export const isInputError = (error) => error instanceof InputError;
export const latin1 = (bytes) => Buffer.from(bytes).toString('latin1');
export const logger = createLogger('fuzz', 'silent');

export const HOST = 'video.cdn.example.com';
export const CONFIG = parseConfig({
  zone: 'cdn.example.com',
  sites: [
    { id: 'a', networks: ['192.0.2.0/24', '2001:db8::/48'], location: { lat: 35.6, lon: 139.6 } },
    { id: 'b', serves: ['JP-27'], tier: 1, region: 'west' },
  ],
  links: [{ between: ['a', 'b'], cost: 2 }],
  services: [
    {
      id: 'vod',
      hosts: [HOST],
      origins: [{ url: 'http://origin.example.net', site: 'a' }],
      contentPattern: '/films/*/',
      images: { widths: [640] },
    },
  ],
  resolver: {
    records: [
      { name: 'cdn.example.com', type: 'MX', value: '10 mail.example.com' },
      { name: 'cdn.example.com', type: 'CAA', value: '0 issue "ca.example"' },
    ],
  },
});

export const NODES = ['a', 'b'].map((site) => ({
  id: `${site}1`,
  site,
  url: 'http://127.0.0.1:1',
  publicUrl: 'http://edge.example.net',
  addresses: ['192.0.2.1', '2001:db8::1'],
  capacity: 4000,
  state: 'up',
}));

export const COUNTS = [1, 2, 3].map((rank) => ({
  content: contentName(CONFIG.services[0], `/${rank}.mp4`),
  requests: 60 / rank,
  bytes: 60_000 / rank,
  slices: [[rank, 1000]],
}));

export const planFor = (demand) =>
  makePlan({ config: CONFIG, nodes: NODES, demand: demand.contents(), version: 1, now: 0 });

export const HEAD = {
  service: 'vod',
  target: '/a.ts',
  varies: ['accept-language'],
  variant: 'x',
  status: 200,
  headers: { etag: '"1"' },
  length: 64,
  bornAt: 1,
  kind: 'media',
  freshness: { lifetime: 1000, whileRevalidating: 0, ifError: 0, ifUnreachable: 0 },
  purgeSeq: 0,
};
