import { type Config, parseConfig } from '@colorcdn/core';

export const LOOPBACK = '127.0.0.1';
export const HOST_NAME = 'video.cdn.test';
const ORIGIN_SITE = 'london';
/** The site of this machine's own viewers, far from the origin so that their misses cross the network. */
export const HOME_SITE = 'milan';
export const SITES = [ORIGIN_SITE, 'amsterdam', 'frankfurt', 'zurich', HOME_SITE, 'lyon'];
export const REPORT_EVERY_MS = 250;

export const NETWORK_PICTURE = `origin ── london ── amsterdam ── frankfurt
            │                        │
          lyon ───── milan ─────── zurich`;

/** The sites stand in a ring. */
export function demoConfig(originUrl: string, schedule: string): Config {
  return parseConfig({
    zone: 'cdn.test',
    sites: SITES.map((id) => ({ id, networks: id === HOME_SITE ? ['127.0.0.0/8'] : [] })),
    links: SITES.map((id, at) => ({ between: [id, SITES[(at + 1) % SITES.length]] })),
    services: [
      { id: 'demo', hosts: [HOST_NAME, LOOPBACK], origins: [{ url: originUrl, site: ORIGIN_SITE }] },
    ],
    coloring: { schedule, colors: SITES.length, reportEvery: `${REPORT_EVERY_MS}ms` },
  });
}
