// Unbound as a private DNS tree and as a recursive server for it. Glue has no port, so both need port 53.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Child } from './child.ts';
import { atEnd, scratchDir } from './cleanup.ts';
import { programPath } from './programs.ts';

const rootHints = (root: string) => `. 3600 IN NS root.\nroot. 3600 IN A ${root}\n`;

/** No query can leave the machine: it knows no other root, and the kernel routes its source address only to loopback. */
async function startUnbound(address: string, root: string, settings: string, files = {}): Promise<Child> {
  const dir = await scratchDir();
  const config = `server:
    interface: ${address}
    outgoing-interface: ${address}
    root-hints: root.hints
    do-ip6: no
    do-not-query-localhost: no
    so-reuseport: no
    directory: "${dir}"
    username: ""
    chroot: ""
    pidfile: ""
    use-syslog: no
    ${settings}
  `;
  const all = { ...files, 'root.hints': rootHints(root), 'unbound.conf': config };
  for (const [name, text] of Object.entries(all)) await writeFile(join(dir, name), text);
  const child = new Child('unbound', programPath('unbound'), ['-d', '-c', join(dir, 'unbound.conf')], {});
  atEnd(() => child.kill());
  await child.line(/start of service/);
  return child;
}

/** Serves a root zone at `address`, and below it these zones with their records, as a zone file has them. */
export async function startRoot(address: string, zones: Record<string, string>): Promise<void> {
  const cuts = Object.keys(zones).map((name) => `${name} 3600 IN NS root.\n`);
  const all = Object.entries({ '.': `root. 3600 IN A ${address}\n${cuts.join('')}`, ...zones });
  const files = all.map(([name, records]) => [
    `${name}zone`,
    `${name} 3600 IN SOA root. root. 1 3600 3600 3600 3600\n${name} 3600 IN NS root.\n${records}`,
  ]);
  const clauses = all.map(([name]) => `auth-zone:\n name: "${name}"\n zonefile: "${name}zone"\n`);
  await startUnbound(address, address, clauses.join(''), Object.fromEntries(files));
}

/** With an empty cache. Its output names each query that it sends. */
export function startRecursor(address: string, root: string, settings: string): Promise<Child> {
  // A server on a busy machine is slow, and must not be taken for a broken one.
  const patience = 'infra-cache-min-rtt: 2000\nunknown-server-time-limit: 2000';
  return startUnbound(address, root, `verbosity: 3\n${patience}\n${settings}`);
}
