// The three machines of docs/operate/deployment.md, with its config and records, and with the shipped units and their
// environment files. Only the networks change, to loopback ones. Ports 53, 80 and 443 stay, and so this needs root.
import { randomInt, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { Admin } from '../kit/admin.ts';
import { makeAuthority } from '../kit/certificates.ts';
import type { Child } from '../kit/child.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { bytesOf, Origin } from '../kit/origin.ts';
import { describeWith, runProgram } from '../kit/programs.ts';
import { ADMIN_TOKEN, CLUSTER_TOKEN } from '../kit/service.ts';
import { runUnit, shipped, unitOf } from '../kit/systemd.ts';
import { startRecursor, startRoot } from '../kit/unbound.ts';
import { until } from '../kit/until.ts';
import { open, view } from '../kit/viewer.ts';
import { examplesIn } from '../manual/pages.ts';

const ZONE = 'cdn.example.com';
const HOST = `video.${ZONE}`;
const FILM = bytesOf('film', 3 * 2 ** 20);

/** Its own /16, so that two runs on one machine don't meet. */
const NET = `127.${randomInt(100, 250)}`;
const [TOKYO, OSAKA, CONTROL, ROOT, RECURSOR] = ['1.10', '2.10', '3.1', '4.1', '4.2'].map(
  (end) => `${NET}.${end}`,
);
const [IN_TOKYO, IN_OSAKA] = [`${NET}.1.77`, `${NET}.2.77`];

const onLoopback = (text: string) =>
  text
    .replaceAll('192.0.2.', `${NET}.1.`)
    .replaceAll('198.51.100.', `${NET}.2.`)
    .replaceAll('10.0.0.', `${NET}.3.`);
const fromPage = (language: string) => examplesIn('docs/operate/deployment.md', language).map(onLoopback);

/** The response code, and each record as "name type value". */
async function dig(server: string, ...args: string[]) {
  const output = await runProgram('dig', [
    `@${server}`,
    '+tries=8',
    '+noall',
    '+comments',
    '+answer',
    '+authority',
    ...args,
  ]);
  const rows = output
    .split('\n')
    .filter((line) => /^[^;]/.test(line))
    .map((line) => line.split(/\s+/));
  const records = rows.map(([name, , , type, value]) =>
    type === 'SOA' ? `${name} SOA` : `${name} ${type} ${value}`,
  );
  return [output.match(/status: (\w+)/)[1], ...records];
}

const edgeAt = (address: string, name = HOST) => ['NOERROR', `${name}. A ${address}`];

/** A folder that stands for one machine's file system. */
async function machineAt(address: string) {
  const root = await scratchDir();
  const write = async (path: string, text: string) => {
    await mkdir(dirname(join(root, path)), { recursive: true });
    await writeFile(join(root, path), text);
  };
  const start = async (role: string, edit = (text: string) => text) => {
    const env = onLoopback(edit(shipped(`${role}.env`)))
      .replaceAll(TOKYO, address)
      .replaceAll('127.0.0.1', address)
      .replaceAll('=/etc/', `=${root}/etc/`)
      .replace('ADMIN_TOKEN=', `$&${ADMIN_TOKEN}`)
      .replace('CLUSTER_TOKEN=', `$&${CLUSTER_TOKEN}`);
    await write(unitOf(role).EnvironmentFile, env);
    return runUnit(role, root);
  };
  return { write, start };
}

async function startMachines() {
  const origin = await Origin.start(new Map(['/film.mp4', '/long.mp4'].map((path) => [path, FILM])));
  const [control, tokyo, osaka] = await Promise.all([CONTROL, TOKYO, OSAKA].map(machineAt));
  const authority = await makeAuthority();
  const renew = async (label: string) => {
    const { cert, key } = authority.issue(label, [`*.${ZONE}`]);
    await tokyo.write('/etc/colorcdn/edge-tls/edge.crt', cert);
    await tokyo.write('/etc/colorcdn/edge-tls/edge.key', key);
    return new X509Certificate(cert).fingerprint;
  };
  await renew('first');
  await control.write(
    '/etc/colorcdn/cdn.yaml',
    fromPage('yaml')[0].replace('http://origin.example.net', origin.url),
  );
  await control.start('controller');
  const [tokyoEdge, , ...resolvers] = await Promise.all([
    tokyo.start('edge', (env) => env.replaceAll('#COLORCDN_TLS', 'COLORCDN_TLS')),
    osaka.start('edge', (env) => env.replaceAll('tokyo', 'osaka').replace('WORKERS=2', 'WORKERS=1')),
    tokyo.start('resolver'),
    osaka.start('resolver'),
  ]);
  return { origin, ca: authority.cert, renew, tokyoEdge, resolvers };
}

/** Until both resolvers give these edges to the viewers of tokyo and osaka. */
function untilAnswered(...edges: string[]) {
  const ask = (server: string) => [IN_TOKYO, IN_OSAKA].map((viewer) => dig(server, '-b', viewer, HOST));
  const expected = [...edges, ...edges].map((edge) => edgeAt(edge));
  const check = async () => expect(await Promise.all([TOKYO, OSAKA].flatMap(ask))).toEqual(expected);
  return vi.waitFor(check, { timeout: 60_000, interval: 250 });
}

describe.runIf(process.platform === 'linux' && process.getuid() === 0)('as root', () =>
  describeWith(['dig', 'unbound', 'setpriv'], 'three machines', () => {
    const admin = new Admin(`http://${CONTROL}:8700`);
    let machines: Awaited<ReturnType<typeof startMachines>>;

    /** Returns once the resolvers and edges have the new config. */
    async function reconfigure(change: (config) => object) {
      await admin.call('PUT', '/v1/config', change(await admin.get('/v1/config')));
      const [{ version }] = (await admin.get('/v1/config/versions')).versions;
      for (const resolver of machines.resolvers)
        await resolver.line(new RegExp(`"version":${version},"msg":"config applied"`));
      const hasIt = ({ configVersion }) => configVersion === version;
      await until('the edges have the config', async () => (await admin.get('/v1/nodes')).nodes.every(hasIt));
    }

    beforeAll(async () => {
      const outside = `tv.example.org. 3600 IN NS ns1.${ZONE}.\ntv.example.org. 3600 IN NS ns2.${ZONE}.\n`;
      await startRoot(ROOT, { 'example.com.': fromPage('zone')[0], 'example.org.': outside });
      machines = await startMachines();
      await untilAnswered(TOKYO, OSAKA);
    });

    it("pass the page's checks", async () => {
      const checks = fromPage('sh')
        .find((text) => text.startsWith('dig '))
        .trim()
        .split('\n');
      const outputs = await Promise.all(checks.map((line) => runProgram('dig', line.split(' ').slice(1))));
      expect(outputs).toEqual([`${TOKYO}\n`, `${OSAKA}\n`]);
    });

    it('name the nameservers that the parent zone does', async () => {
      const [, ...referral] = await dig(ROOT, '+norecurse', '+additional', HOST);
      const own = await Promise.all([
        dig(TOKYO, ZONE, 'NS'),
        dig(TOKYO, `ns1.${ZONE}`),
        dig(TOKYO, `ns2.${ZONE}`),
      ]);
      expect(own.flatMap(([, ...records]) => records).sort()).toEqual(referral.sort());
    });

    it('serve a film on port 80', async () => {
      for (const edge of [TOKYO, OSAKA]) {
        const { body } = await view({ url: `http://${edge}` }, '/film.mp4', { host: HOST });
        expect(body.equals(FILM)).toBe(true);
      }
    });

    it('take up a renewed certificate on port 443', async () => {
      const fingerprint = await machines.renew('second');
      await until('the new certificate is served', async () => {
        const socket = connect({ host: TOKYO, port: 443, servername: HOST, ca: machines.ca });
        await once(socket, 'secureConnect');
        const served = socket.getPeerCertificate().fingerprint;
        socket.destroy();
        return served === fingerprint;
      });
    });

    describe.each(['no', 'yes'])('through Unbound, with strict QNAME minimization: %s', (strict) => {
      const settings = `${fromPage('unbound')[0]}
        qname-minimisation: yes
        qname-minimisation-strict: ${strict}
        use-caps-for-id: yes
      `;
      const startOurs = (more = '') => startRecursor(RECURSOR, ROOT, settings + more);
      const lookUp = (viewer: string, ...args: string[]) => dig(RECURSOR, '-b', viewer, ...args);
      const logOf = (recursor: Child) => recursor.stop().then(() => recursor.output);

      function pause(...resolvers: Child[]) {
        for (const resolver of resolvers) resolver.signal('SIGSTOP');
        atEnd(() => resolvers.map((resolver) => resolver.signal('SIGCONT')));
      }

      /** With a TTL that outlasts the tests, so that what was cached stays so. */
      beforeAll(async () => {
        const alias = (label: string, value: string) => ({
          name: `${label}.${ZONE}`,
          type: 'CNAME',
          value,
          ttl: '1h',
        });
        const records = [
          alias('www', 'tv.example.org'),
          alias('old', 'gone.tv.example.org'),
          alias('loop', `loop.${ZONE}`),
          { name: `long.${ZONE}`, type: 'TXT', value: 'x'.repeat(2000) },
        ];
        const hosts = [HOST, `a.b.c.${ZONE}`, `*.live.${ZONE}`, 'tv.example.org'];
        await reconfigure((config) => ({
          ...config,
          services: [{ ...config.services[0], hosts }],
          resolver: { ...config.resolver, ttl: '1h', records },
        }));
      });

      // A resolver that was paused may doubt an edge's health for a moment.
      beforeEach(() => untilAnswered(TOKYO, OSAKA));

      it("give two subnets their own sites' edges from one cache", async () => {
        await startOurs();
        const askAs = (tokyo: string, osaka: string) =>
          Promise.all([lookUp(tokyo, HOST), lookUp(osaka, HOST)]);
        expect(await lookUp(IN_TOKYO, HOST)).toEqual(edgeAt(TOKYO));
        expect(await lookUp(IN_OSAKA, HOST)).toEqual(edgeAt(OSAKA));
        pause(...machines.resolvers);
        expect(await askAs(`${NET}.1.78`, `${NET}.2.78`)).toEqual([edgeAt(TOKYO), edgeAt(OSAKA)]);
      });

      it('lead through empty non-terminals, one label at a time', async () => {
        const recursor = await startOurs();
        for (const name of [`a.b.c.${ZONE}`, `x.y.live.${ZONE}`]) {
          expect(await lookUp(IN_OSAKA, name)).toEqual(edgeAt(OSAKA, name));
          expect(await lookUp(IN_TOKYO, name)).toEqual(edgeAt(TOKYO, name));
        }
        expect(await lookUp(IN_OSAKA, `b.c.${ZONE}`)).toEqual(['NOERROR', `${ZONE}. SOA`]);
        const log = await logOf(recursor);
        for (const labels of ['c', 'live', 'y.live'])
          expect(log).toContain(`sending query: ${labels}.${ZONE}. A IN`);
      });

      it('echo any letter case', async () => {
        const recursor = await startOurs();
        const name = 'ViDeO.cDn.ExAmPlE.cOm';
        expect(await lookUp(IN_OSAKA, name)).toEqual(edgeAt(OSAKA, name));
        // It would hide a wrong echo, by asking every server and comparing.
        expect(await logOf(recursor)).not.toContain('wrong 0x20');
      });

      it('answer over TCP, and send there what UDP has no room for', async () => {
        const recursor = await startOurs();
        expect(await lookUp(IN_OSAKA, `long.${ZONE}`, 'TXT')).toEqual([
          'NOERROR',
          `long.${ZONE}. TXT "${'x'.repeat(255)}"`,
        ]);
        await recursor.stop();
        await startOurs('tcp-upstream: yes');
        expect(await lookUp(IN_OSAKA, '+tcp', HOST)).toEqual(edgeAt(OSAKA));
      });

      it('have negative answers cached for every subnet', async () => {
        await startOurs();
        const denials = async (viewer: string) => [
          await lookUp(viewer, HOST, 'AAAA'),
          await lookUp(viewer, `gone.${ZONE}`),
        ];
        const expected = ['NOERROR', 'NXDOMAIN'].map((rcode) => [rcode, `${ZONE}. SOA`]);
        expect(await denials(IN_TOKYO)).toEqual(expected);
        pause(...machines.resolvers);
        expect(await denials(IN_OSAKA)).toEqual(expected);
      });

      it('have aliases followed into another zone', async () => {
        await startOurs();
        const [www, soa] = [`www.${ZONE}. CNAME tv.example.org.`, 'tv.example.org. SOA'];
        expect(await lookUp(IN_TOKYO, `www.${ZONE}`)).toEqual(['NOERROR', www, `tv.example.org. A ${TOKYO}`]);
        expect(await lookUp(IN_OSAKA, `www.${ZONE}`)).toEqual(['NOERROR', www, `tv.example.org. A ${OSAKA}`]);
        expect(await lookUp(IN_OSAKA, `www.${ZONE}`, 'TXT')).toEqual(['NOERROR', www, soa]);
        expect(await lookUp(IN_OSAKA, `old.${ZONE}`)).toEqual([
          'NXDOMAIN',
          `old.${ZONE}. CNAME gone.tv.example.org.`,
          soa,
        ]);
        expect(await lookUp(IN_OSAKA, `loop.${ZONE}`)).toEqual(['SERVFAIL']);
      });

      it('resolve while one resolver is silent', async () => {
        pause(machines.resolvers[0]);
        // A new recursor picks a nameserver at random, and then keeps to one that answers.
        let log = '';
        for (let tries = 0; !log.includes(`sending to target: <${ZONE}.> ${TOKYO}#53`); tries++) {
          expect(tries).toBeLessThan(40);
          const recursor = await startOurs();
          expect(await lookUp(IN_OSAKA, HOST)).toEqual(edgeAt(OSAKA));
          log = await logOf(recursor);
        }
      });
    });

    it('let an edge with workers leave DNS and finish its viewer, on the SIGTERM of KillMode=mixed', async () => {
      const { origin, tokyoEdge } = machines;
      expect(unitOf('edge').KillMode).toBe('mixed');
      await reconfigure((config) => ({ ...config, resolver: { ...config.resolver, ttl: '1s' } }));
      const resume = origin.stall('/long.mp4', 2 ** 19);
      const { stream } = await open({ url: `http://${TOKYO}` }, '/long.mp4', { host: HOST });
      const body = buffer(stream);
      tokyoEdge.signal('SIGTERM');
      await untilAnswered(OSAKA, OSAKA);
      resume();
      expect((await body).equals(FILM)).toBe(true);
      expect(await tokyoEdge.ended()).toBe(0);
    });
  }),
);
