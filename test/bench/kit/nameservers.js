// The resolver and gdnsd, each on the server's core. A site is `{ id, networks, address }`.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOST, runService, startController, startEdge } from './cluster.js';
import { folder, freePort, LOAD_CORE, Pinned, SERVER_CORE } from './lab.js';

/** High enough that no response is held back, though each is counted against it. */
const RATE_LIMIT = 10_000_000;

/** A controller, and a live edge at each site. */
export async function startSites(sites) {
  const controller = await startController(
    { url: `http://127.0.0.1:${await freePort()}` },
    {
      sites: sites.map(({ id, networks }) => ({ id, networks })),
      links: sites.slice(1).map(({ id }) => ({ between: [sites[0].id, id] })),
      resolver: { rateLimit: { perSecond: RATE_LIMIT } },
    },
  );
  const edges = await Promise.all(
    sites.map(({ id, address }) =>
      startEdge(LOAD_CORE, controller, { id, site: id, capacity: '64MiB', 'public-addresses': address }),
    ),
  );
  return { url: controller.url, processes: [controller, ...edges].map(({ process }) => process) };
}

export async function resolver(name, controller, flags) {
  const port = await freePort();
  const process = runService(SERVER_CORE, 'resolver', {
    controller: controller.url,
    dns: `127.0.0.1:${port}`,
    http: '127.0.0.1:0',
    ops: '127.0.0.1:0',
    data: folder('resolver'),
    ...flags,
  });
  return { name, port, process };
}

export async function gdnsd(sites) {
  const [dir, port] = [folder('gdnsd'), await freePort()];
  const nets = sites.flatMap(({ id, networks }) => networks.map((cidr) => `${cidr} => [${id}]`));
  const config = `
    options => {
      listen => 127.0.0.1:${port}, udp_threads => 1, tcp_threads => 1
      run_dir => ${dir}/run, state_dir => ${dir}/state
    }
    plugins => { geoip => {
      maps => { sites => { datacenters => [${sites.map(({ id }) => id)}], nets => { ${nets.join('\n')} } } }
      resources => { edges => {
        map => sites, service_types => up
        dcmap => { ${sites.map(({ id, address }) => `${id} => ${address}`)} }
      } }
    } }`;
  const zone = ['@ SOA ns hostmaster 1 7200 1800 1209600 10', '@ NS ns', 'ns A 127.0.0.1'];
  mkdirSync(join(dir, 'zones'));
  writeFileSync(join(dir, 'config'), config);
  writeFileSync(join(dir, 'zones/cdn.test'), [...zone, `${HOST}. 10 DYNA geoip!edges\n`].join('\n'));
  return { name: 'gdnsd', port, process: new Pinned(SERVER_CORE, 'gdnsd', ['-c', dir, 'start']) };
}
