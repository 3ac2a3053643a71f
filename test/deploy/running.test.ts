// The image's build steps, and then k8s/ on a real control plane and the Compose file, with processes for containers.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { get } from 'node:https';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Admin } from '../kit/admin.ts';
import { makeAuthority } from '../kit/certificates.ts';
import { HOST } from '../kit/cluster.ts';
import { decodeFrames, FILM, makeFilm } from '../kit/media.ts';
import { type Files, Origin } from '../kit/origin.ts';
import { describeWith, runProgram } from '../kit/programs.ts';
import { ADMIN_TOKEN, CLUSTER_TOKEN } from '../kit/service.ts';
import { ROOT } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { open, routeOf, view } from '../kit/viewer.ts';
import { readCompose } from './kit/compose.ts';
import { emptyVolume, startContainer, volumeOf } from './kit/container.ts';
import { CONTROL_PLANE } from './kit/control-plane.ts';
import { type Image, sharedImage } from './kit/image.ts';
import { IN_TIME, Kubernetes } from './kit/kubernetes.ts';
import { render, replaced, withComponents } from './kit/kustomize.ts';
import { Network, unprivileged } from './kit/network.ts';
import { at, dnsAt, lookUp } from './kit/viewers.ts';

const PATIENCE = { timeout: 60_000, interval: 200 };
const SLOW_MS = 400_000;
const NETWORKS = { tokyo: '192.0.2.0/24', osaka: '198.51.100.0/24' };
const PLAYLIST = '/film/hls.m3u8';
const TOKENS = { 'admin-token': ADMIN_TOKEN, 'cluster-token': CLUSTER_TOKEN };

async function expectAnswer(resolver: string, site: string, addresses: string[], transport?: string) {
  const ask = async () => (await lookUp(dnsAt(resolver), NETWORKS[site], transport)).addresses;
  await expect.poll(ask, PATIENCE).toEqual(addresses.toSorted());
}

/** Only Linux has the whole of 127.0.0.0/8 for the containers. */
describe.runIf(process.platform === 'linux')('deployed', { timeout: SLOW_MS }, () => {
  describeWith([...CONTROL_PLANE, 'redis-server', 'ffmpeg', 'dig'], 'from the Dockerfile', () => {
    let image: Image;
    let film: Files;
    let origin: Origin;
    let frames: object;
    let config: string;

    beforeAll(async () => {
      [image, film] = await Promise.all([sharedImage(), makeFilm()]);
      origin = await Origin.start(film);
      frames = await decodeFrames(origin.url + PLAYLIST);
      const example = await readFile(join(ROOT, 'k8s/cdn.yaml'), 'utf8');
      config = replaced(replaced(example, 'http://origin.example.net', origin.url), 'ttl: 10s', 'ttl: 2s');
      config = config.replaceAll('video.cdn.example.com', HOST);
    }, SLOW_MS);

    async function expectPlayback(address: string) {
      const played = await decodeFrames(at(address).url + PLAYLIST, { host: HOST });
      expect(played.video).toHaveLength(FILM.seconds * FILM.framesPerSecond);
      expect(played).toEqual(frames);
    }

    /** Each edge needs a node of its own, for its host port. */
    async function startCluster(): Promise<Kubernetes> {
      const cluster = await Kubernetes.start(image, 'colorcdn');
      for (const name of ['tokyo-1', 'osaka-1', 'osaka-2']) await cluster.addNode(name, name.split('-')[0]);
      return cluster;
    }

    it('the image holds no sources or build tools, and has a user other than root', async () => {
      const app = join(image.root, image.workdir);
      expect((await readdir(app)).sort()).toEqual(['LICENSE', 'bin', 'dist', 'node_modules', 'package.json']);
      expect(
        ['typescript', 'turbo', 'vitest'].filter((name) => existsSync(join(app, 'node_modules', name))),
      ).toEqual([]);
      expect(image.user).toBe('1000:1000');
    });

    it("the image's native modules load", async () => {
      const script = `const load = require('node:module').createRequire(process.argv[1]);
        console.log(typeof load('koffi').load(null).func('int getpid()')(), typeof load('sharp').versions.vips)`;
      const edge = join(image.root, image.workdir, 'dist/node_modules/@colorcdn/edge/package.json');
      expect(String(execFileSync(process.execPath, ['-e', script, edge]))).toContain('number string');
    });

    describe('k8s/', () => {
      let cluster: Kubernetes;
      let admin: Admin;
      const pod = (name: string) => cluster.pods.get(name);
      const expectSite = (site: string, pods: string[], transport?: string) =>
        expectAnswer(
          cluster.services.resolver,
          site,
          pods.map((name) => pod(name).nodeAddress),
          transport,
        );
      const scale = (workload: string, replicas: number) =>
        cluster.namespace.call('PATCH', workload, { spec: { replicas } });

      beforeAll(async () => {
        cluster = await startCluster();
        await cluster.namespace.addSecret('colorcdn', { ...TOKENS, 'redis-password': 'p@ss/word' });
        await cluster.plane.apply(await render({ 'cdn.yaml': config }));
        await cluster.settled();
        admin = new Admin(`http://${cluster.services.controller}:8700`);
      }, SLOW_MS);

      it('every probe of every pod passes', async () => {
        expect(cluster.pods.size).toBe(8);
        for (const each of cluster.pods.values()) {
          for (const probe of Object.keys(each.container).filter((key) => key.endsWith('Probe'))) {
            expect(await each.passes(probe), `${each.name} ${probe}`).toBe(true);
          }
        }
      });

      it('Redis wants its password, keeps a log and never evicts', async () => {
        const redis = pod('redis-0');
        const ask = (...args) => runProgram('redis-cli', ['-h', redis.address, ...args]);
        expect(await ask('ping')).toContain('NOAUTH');
        const setting = (name) => ask('-a', redis.env.REDISCLI_AUTH, 'config', 'get', name);
        expect(await setting('appendonly')).toContain('yes');
        expect(await setting('maxmemory-policy')).toContain('noeviction');
      });

      it("viewers are sent to their site's node, by UDP, TCP and redirect", async () => {
        await expectSite('tokyo', ['edge-tokyo-0'], '+notcp');
        await expectSite('osaka', ['edge-osaka-0'], '+tcp');
        await expect
          .poll(async () => (await view(at(cluster.services.resolver), PLAYLIST)).headers.location, PATIENCE)
          .toBe(`http://${pod('edge-tokyo-0').nodeAddress}/_colorcdn/host/${HOST}${PLAYLIST}`);
      });

      it('a film plays at the far site, which reaches its peer by pod name', async () => {
        await admin.recolor();
        const osaka = pod('edge-osaka-0').nodeAddress;
        expect(routeOf(await view(at(osaka), PLAYLIST))).toEqual(['edge-osaka-0', 'edge-tokyo-0']);
        await expectPlayback(osaka);
      });

      it('an edge joins on scale; on SIGTERM it leaves DNS, serves on and finishes its transfer', async () => {
        await scale('statefulsets/edge-osaka', 2);
        await cluster.settled();
        await expectSite('osaka', ['edge-osaka-0', 'edge-osaka-1']);

        const leaving = pod('edge-osaka-1');
        const resume = origin.stall('/film/film.mp4', 20_000);
        const { stream } = await open(at(leaving.nodeAddress), '/film/film.mp4');
        await scale('statefulsets/edge-osaka', 1);

        await expect.poll(() => leaving.passes('readinessProbe'), PATIENCE).toBe(false);
        await expectSite('osaka', ['edge-osaka-0']);
        await leaving.process.line(/serving until DNS answers expire/);
        expect((await view(at(leaving.nodeAddress), PLAYLIST)).status).toBe(200);

        await leaving.process.line(/finishing transfers/);
        expect(await leaving.passes('livenessProbe')).toBe(true);
        resume();
        expect(Buffer.concat(await stream.toArray()).equals(film.get('/film/film.mp4'))).toBe(true);
        expect(await leaving.process.ended()).toBe(0);
      });

      it('without Redis, controllers stay in their Service and say what is wrong', async () => {
        await scale('statefulsets/redis', 0);
        await cluster.settled();
        const ask = async () => (await fetch(`http://${cluster.services.controller}:8700/readyz`)).text();
        await expect.poll(ask, PATIENCE).toContain('Redis at redis:6379');
        const [controller] = cluster.podsNamed('controller');
        expect(await controller.passes('readinessProbe')).toBe(true);
        await expect.poll(() => controller.passes('startupProbe'), PATIENCE).toBe(false);
      });

      it('with no controller, recreated pods get ready from their claims and play', async () => {
        await scale('deployments/controller', 0);
        await cluster.settled();
        const old = ['edge-tokyo-0', 'resolver-0', 'resolver-1'].map(pod);
        await cluster.kubectl(
          'delete',
          'pods',
          '--force',
          '--grace-period=0',
          ...old.map(({ name }) => name),
        );
        const areReplaced = () => old.every((each) => pod(each.name) !== each && pod(each.name)?.isReady);
        await until('new pods are ready', areReplaced, IN_TIME.timeout);
        await expectSite('tokyo', ['edge-tokyo-0']);
        await expectPlayback(pod('edge-tokyo-0').nodeAddress);
      });

      it('with no controller, an edge that moves to another node is not named at its old one', async () => {
        await cluster.addNode('tokyo-2', 'tokyo');
        await cluster.kubectl('cordon', 'tokyo-1');
        await cluster.kubectl('delete', 'pod', '--force', '--grace-period=0', 'edge-tokyo-0');
        // While it is away it is `unreachable`.
        for (const { process } of cluster.podsNamed('resolver')) {
          await until(
            'a resolver sees the move',
            () => /"edge-tokyo-0".*"health":"down"/.test(process.output),
            IN_TIME.timeout,
          );
        }
        await expectSite('tokyo', ['edge-osaka-0']);
      });
    });

    it('k8s/ with every component: own Redis over TLS, HTTPS, and nodes known by name', async () => {
      const [cluster, authority] = [await startCluster(), await makeAuthority()];
      const [forRedis, forEdges] = [
        authority.issue('redis', ['redis.example.net']),
        authority.issue('edge', [HOST, '*.cdn.example.com']),
      ];
      const settings = '--bind 0.0.0.0 --port 0 --tls-port 6379 --tls-auth-clients no --dir /data';
      const files = '--tls-cert-file /tls/cert --tls-key-file /tls/key';
      startContainer(image, cluster.network, {
        name: "the operator's Redis",
        address: cluster.network.address('redis.example.net'),
        command: `redis-server ${settings} ${files}`.split(' '),
        env: {},
        mounts: { '/tls': await volumeOf(forRedis), '/data': await emptyVolume() },
      });
      const edits = {
        ...withComponents('own-redis', 'redis-ca', 'https', 'node-names', 'follow-config'),
        'cdn.yaml': config,
      };
      await cluster.namespace.addSecret('colorcdn', TOKENS);
      await cluster.namespace.addSecret('config-secrets', { key: 'unused' });
      await cluster.namespace.addSecret('redis-ca', { 'ca.crt': authority.cert });
      await cluster.namespace.addSecret('edge-tls', { 'tls.crt': forEdges.cert, 'tls.key': forEdges.key });
      const objects = await render(edits);
      await cluster.plane.apply(objects.filter(({ metadata }) => metadata.name !== 'edge-osaka'));
      await cluster.settled();

      const { nodeAddress, object } = cluster.pods.get('edge-tokyo-0');
      await expectAnswer(cluster.services.resolver, 'tokyo', [nodeAddress]);
      await expect
        .poll(async () => (await view(at(cluster.services.resolver), PLAYLIST)).headers.location, PATIENCE)
        .toContain(`http://${object.spec.nodeName}.nodes.example.net/`);
      const options = { ca: authority.cert, headers: { host: HOST }, agent: false };
      const [response] = await once(
        get(`https://${nodeAddress}:${unprivileged(443)}${PLAYLIST}`, options),
        'response',
      );
      expect(Buffer.concat(await response.toArray())).toEqual(film.get(PLAYLIST));
      const router = { url: `https://${cluster.services.resolver}:${unprivileged(443)}`, ca: authority.cert };
      await expect
        .poll(async () => (await view(router, PLAYLIST)).headers.location, PATIENCE)
        .toBe(`https://edge--edge-tokyo-0.cdn.example.com/_colorcdn/host/${HOST}${PLAYLIST}`);
    });

    it('deploy/compose.yaml plays a film, found by DNS', async () => {
      const network = await Network.create();
      const [api, resolver, tokyo, osaka] = [1, 2, 3, 4].map((each) => network.address(`published ${each}`));
      const { services } = readCompose({
        COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN,
        COLORCDN_CLUSTER_TOKEN: CLUSTER_TOKEN,
        CDN_CONFIG: join(await volumeOf({ 'cdn.yaml': config }), 'cdn.yaml'),
        API_ADDRESS: api,
        RESOLVER_ADDRESS: resolver,
        TOKYO_ADDRESS: tokyo,
        OSAKA_ADDRESS: osaka,
      });
      for (const [name, { command, environment, ports, volumes }] of Object.entries(services)) {
        const [address, mounts] = [network.address(name), {}];
        for (const [source, path] of volumes.map((volume) => volume.split(':'))) {
          mounts[path] = source.startsWith('/') ? source : await emptyVolume();
        }
        for (const [host, outer, inner, protocol = 'tcp'] of ports.map((port) => port.split(/[:/]/))) {
          await network.forward({ host, port: Number(outer) }, protocol, () => ({
            host: address,
            port: Number(inner),
          }));
        }
        const env = { ...image.env, ...environment };
        startContainer(image, network, {
          name,
          address,
          mounts,
          env,
          command: [...image.entrypoint, ...command],
        });
      }

      // Until then the published port closes at once, which can leave Node's fetch without an answer.
      const askController = () => fetch(`http://${api}:8700/healthz`, { signal: AbortSignal.timeout(2000) });
      await until('the controller answers', askController, 90_000);
      const admin = new Admin(`http://${api}:8700`);
      await until('both edges are up', async () => (await admin.liveNodes()).length === 2, 90_000);
      await expectAnswer(resolver, 'osaka', [osaka]);
      await expectPlayback(osaka);
    });
  });
});
