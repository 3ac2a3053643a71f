import { noTraffic, parseConfig } from '@colorcdn/core';
import { createLogger } from '@colorcdn/runtime';
import { freePort } from '../../../test/kit/ports.ts';

export const logger = createLogger('test', 'silent');

/** A schedule that no test lives to see. */
const LEAP_DAY = '0 0 29 2 *';

export function config(coloring = {}) {
  return parseConfig({
    sites: [{ id: 'west' }, { id: 'middle' }, { id: 'east' }],
    links: [{ between: ['west', 'middle'] }, { between: ['middle', 'east'] }],
    services: [{ id: 'vod', hosts: ['*'], origins: [{ url: 'http://127.0.0.1:9', site: 'west' }] }],
    coloring: { schedule: LEAP_DAY, colors: 2, ...coloring },
  });
}

/** The controller asks a silent node how it is, and finds that nothing listens. */
export const NODE_URL = `http://127.0.0.1:${await freePort()}`;

export function heartbeat(id, changes = {}) {
  const publicUrl = `http://${id}.example`;
  const facts = { id, site: 'west', url: NODE_URL, publicUrl, addresses: ['192.0.2.1'], capacity: 10_000 };
  return {
    ...facts,
    instance: 'first',
    state: 'up',
    configVersion: 1,
    planVersion: 0,
    purgeSeq: 0,
    ...changes,
  };
}

export const traffic = (sums) => ({ ...noTraffic(), ...sums });

/** Titles of 1,000 bytes with falling popularity. */
export function report(node, sequence, titles = 20) {
  const contents = Array.from({ length: titles }, (_, rank) => {
    const requests = Math.ceil(1000 / (rank + 1));
    return { content: `vod:/films/${rank}/`, requests, bytes: requests * 1000, slices: [[rank, 1000]] };
  });
  const services = [
    { service: 'vod', ...traffic({ requests: 4, bytes: 400, hopBytes: 200, originBytes: 100 }) },
  ];
  return { node, instance: 'first', sequence, contents, services };
}

/** A hundred quick requests for `vod`, unless `changes` says otherwise. */
export function outcomes({ requests = 100, errors = 0, ...changes } = {}) {
  const causes = errors > 0 ? [['502 origin-failed', errors]] : [];
  return { service: 'vod', requests, errors, clientErrors: 0, waits: [requests], causes, ...changes };
}

export function healthReport(name, sequence, rows = [], changes = {}) {
  const from = { role: 'edge', name, site: 'west', instance: `run-of-${name}` };
  return { ...from, sequence, outcomes: rows, certificates: [], ...changes };
}
