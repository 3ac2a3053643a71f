import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { get } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { makeAuthority, tlsDirWith } from './certificates.ts';
import { Child } from './child.ts';
import { atEnd } from './cleanup.ts';
import { freePort } from './ports.ts';
import { programPath } from './programs.ts';
import { until } from './until.ts';

/** A real ACME server on loopback, which checks each challenge at `dnsPort`. `settings` go into its config file. */
export async function startPebble(dnsPort: number, settings: object = {}) {
  const authority = await makeAuthority();
  const dir = await tlsDirWith(authority.issue('pebble', ['127.0.0.1']));
  const [listenAddress, managementListenAddress] = [await freePort(), await freePort()].map(
    (port) => `127.0.0.1:${port}`,
  );
  const files = { certificate: join(dir, 'edge.crt'), privateKey: join(dir, 'edge.key') };
  const config = join(dir, 'pebble.json');
  await writeFile(
    config,
    JSON.stringify({ pebble: { listenAddress, managementListenAddress, ...files, ...settings } }),
  );
  const args = ['-config', config, '-strict', '-dnsserver', `127.0.0.1:${dnsPort}`];
  const child = new Child('pebble', programPath('pebble'), args, { PEBBLE_VA_NOSLEEP: '1' });
  atEnd(() => child.kill());

  const read = async (url: string) => text((await once(get(url, { ca: authority.cert }), 'response'))[0]);
  const directory = `https://${listenAddress}/dir`;
  await until('pebble listens', () => read(directory), 60_000);
  return {
    /** For the config's `acme`. */
    settings: { directory, agreeToTerms: true, ca: authority.cert },
    /** What its certificates lead up to. */
    root: await until('pebble gives its root', () => read(`https://${managementListenAddress}/roots/0`)),
    /** How often its log has the pattern. */
    count: (pattern: RegExp) => child.output.split('\n').filter((line) => pattern.test(line)).length,
  };
}
