// One release's life on a real control plane, from install to uninstall and back. Each test goes on from the last.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { Admin } from '../kit/admin.ts';
import { scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { decodeFrames, makeFilm } from '../kit/media.ts';
import { bytesOf, type Files, Origin } from '../kit/origin.ts';
import { describeWith } from '../kit/programs.ts';
import { ROOT } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';
import { CONTROL_PLANE } from './kit/control-plane.ts';
import { sharedImage } from './kit/image.ts';
import { IN_TIME, Kubernetes } from './kit/kubernetes.ts';
import { at, dnsAt, during, lookUp, Viewer } from './kit/viewers.ts';

const SLOW_MS = 600_000;
const CHART = join(ROOT, 'deploy/helm/colorcdn');
const NETWORKS = { tokyo: '192.0.2.0/24', osaka: '198.51.100.0/24', nagoya: '203.0.113.0/24' };
const EDGES = ['cdn-edge-osaka-0', 'cdn-edge-tokyo-0', 'cdn-edge-tokyo-1'];
const PLAYLIST = '/film/hls.m3u8';
const CLIPS: Files = new Map([...'abcdef'].map((name) => [`/${name}.mp4`, bytesOf(name, 5000)]));

let cluster: Kubernetes;
let origin: Origin;
let frames: object;
/** What the operator keeps in git. */
let values: ReturnType<typeof firstValues>;

const pod = (name: string) => cluster.pods.get(name);
const namesOf = (start: string) => cluster.podsNamed(start).map(({ name }) => name);
const publicAddress = ({ name, address }) => cluster.services[name] ?? address;
const edge = (name: string) => at(publicAddress(pod(name)));
const site = (id: string) => values.sites.find((each) => each.id === id);
const viewerAt = (id: string) => new Viewer(dnsAt(cluster.services['cdn-resolver']), NETWORKS[id]);
const helm = (...args: string[]) => cluster.plane.helm(...args, '--namespace', cluster.namespace.name);

/** Tokyo's viewers reach pods directly, and Osaka's a load balancer for each edge. */
function firstValues() {
  const addresses = [0, 1].map((ordinal) => cluster.network.address(`load balancer ${ordinal}`));
  const headers = { 'X-Origin-Key': { fromFile: '/etc/secrets/origin/key' } };
  return {
    image: { tag: 'first' },
    zone: 'cdn.example.com',
    sites: [
      { id: 'tokyo', networks: [NETWORKS.tokyo] },
      { id: 'osaka', networks: [NETWORKS.osaka], edges: { replicas: 1, expose: 'loadBalancer', addresses } },
    ],
    links: [{ between: ['tokyo', 'osaka'] }],
    services: [{ id: 'vod', hosts: [HOST], origins: [{ url: origin.url, site: 'tokyo', headers }] }],
    resolver: { ttl: '2s' },
    // Otherwise the time of day would decide in which test the plan changes.
    coloring: { schedule: '0 0 1 1 *' },
    edges: { capacity: '1GiB', memory: '64MiB' },
    controllers: { secrets: ['origin'] },
  };
}

async function helmUpgrade(...flags: string[]): Promise<void> {
  const file = join(await scratchDir(), 'values.json');
  await writeFile(file, JSON.stringify(values));
  await helm('upgrade', '--install', 'cdn', CHART, '--values', file, ...flags);
}

async function deploy(): Promise<void> {
  await helmUpgrade();
  await cluster.settled();
}

/** Waits until each resolver names exactly the edges that each site has. */
async function expectFleetInDns(): Promise<void> {
  for (const { id } of values.sites) {
    const edges = cluster.podsNamed(`cdn-edge-${id}`).map(publicAddress).sort();
    for (const resolver of cluster.podsNamed('cdn-resolver')) {
      const ask = async () => (await lookUp(resolver.endpoint('dns-udp'), NETWORKS[id])).addresses;
      await expect.poll(ask, IN_TIME).toEqual(edges);
    }
  }
}

/** A player, and at each of two sites a viewer of hits and of misses. Not one request may fail. */
function whileWatched(event: () => Promise<unknown>): Promise<void> {
  const fetchClips = (viewer: Viewer) => async () => {
    await viewer.fetchAll(CLIPS);
    await viewer.fetchAll(CLIPS, `?new=${performance.now()}`);
  };
  const player = viewerAt('osaka');
  const play = async () => expect(await player.play(PLAYLIST)).toEqual(frames);
  return during(event, [play, fetchClips(viewerAt('tokyo')), fetchClips(viewerAt('osaka'))]);
}

/** Returns a function that names the pods that have since been started, restarted or removed. */
function notePods(): () => string[] {
  const processes = () => new Map(cluster.podsNamed().map(({ name, process }) => [name, process]));
  const before = processes();
  return () => {
    const now = processes();
    const names = new Set([...before.keys(), ...now.keys()]);
    return [...names].filter((name) => before.get(name) !== now.get(name)).sort();
  };
}

/** Every set of edges that is away at one time from now on, by the API server's own order of events. */
async function noteAbsences(): Promise<Set<string>> {
  const [away, absences] = [new Set<string>(), new Set<string>()];
  await cluster.namespace.watch('pods', (type, { metadata: { name, deletionTimestamp }, status }) => {
    if (!EDGES.includes(name)) return;
    if (type !== 'DELETED' && !deletionTimestamp && status.containerStatuses?.[0].ready) away.delete(name);
    else away.add(name);
    if (away.size > 0) absences.add([...away].sort().join(' and '));
  });
  return absences;
}

async function admin(): Promise<Admin> {
  const token = (await cluster.namespace.secret('cdn-tokens'))['admin-token'];
  return Object.assign(new Admin(`http://${cluster.services['cdn-controller']}:8700`), { token });
}

/** Only Linux has the whole of 127.0.0.0/8 for the pods. */
describe.runIf(process.platform === 'linux')('the chart', { timeout: SLOW_MS }, () => {
  describeWith([...CONTROL_PLANE, 'helm', 'redis-server', 'ffmpeg', 'dig'], 'under `restricted`', () => {
    beforeAll(async () => {
      const [image, film] = await Promise.all([sharedImage(), makeFilm()]);
      origin = await Origin.start(new Map([...film, ...CLIPS]));
      frames = await decodeFrames(origin.url + PLAYLIST);
      cluster = await Kubernetes.start(image, 'video', {
        'pod-security.kubernetes.io/enforce': 'restricted',
      });
      for (const id of Object.keys(NETWORKS)) await cluster.addNode(id, id);
      await cluster.namespace.addSecret('origin', { key: 'first key' });
      values = firstValues();
    }, SLOW_MS);

    // After a failure, each later step would only wait out its time limit.
    beforeEach(({ skip, task }) => {
      skip(
        task.suite.tasks.some(({ result }) => result?.state === 'fail'),
        'an earlier step failed',
      );
    });

    it('installs, and plays a film', async () => {
      const plainPod = cluster.kubectl('run', 'plain', '--image=colorcdn');
      await expect(plainPod).rejects.toThrow('violates PodSecurity');

      await helmUpgrade('--wait');
      await cluster.settled();
      expect(namesOf('cdn-edge')).toEqual(EDGES);
      await expectFleetInDns();
      expect(await viewerAt('osaka').play(PLAYLIST)).toEqual(frames);
      expect(origin.requests.at(-1).headers['x-origin-key']).toBe('first key');
    });

    it('applies a changed config and a changed Secret, and restarts nothing', async () => {
      const changed = notePods();
      values.services[0].rules = [{ responseHeaders: { set: { 'X-Edition': 'second' } } }];
      await deploy();
      await cluster.namespace.call('PATCH', 'secrets/origin', { stringData: { key: 'second key' } });

      for (const name of EDGES) {
        const ask = async () => {
          const { headers } = await view(edge(name), `/a.mp4?new=${performance.now()}`);
          return [headers['x-edition'], origin.requests.at(-1).headers['x-origin-key']];
        };
        await expect.poll(ask, IN_TIME).toEqual(['second', 'second key']);
      }
      expect(changed()).toEqual([]);
      const api = await admin();
      const write = async () => (await api.send('PUT', '/v1/config', await api.get('/v1/config'))).status;
      await expect.poll(write, IN_TIME).toBe(409);
    });

    it('upgrades one edge at a time, and no request fails', async () => {
      const old = cluster.podsNamed().filter(({ name }) => name !== 'cdn-redis-0');
      const absences = await noteAbsences();
      values.image.tag = 'second';
      await whileWatched(deploy);

      expect([...absences].sort()).toEqual(EDGES);
      const images = new Set(cluster.podsNamed().map(({ container }) => container.image));
      expect(images).toEqual(new Set(['colorcdn:second', 'redis:7.4']));
      for (const { name, process } of old) expect(await process.ended(), name).toBe(0);
    });

    it('stops a bad release at the first edge, and rolls it back', async () => {
      const [changed, absences] = [notePods(), await noteAbsences()];
      const [rollout] = cluster.podsNamed('cdn-rollout');
      await whileWatched(async () => {
        values.edges.env = [{ name: 'COLORCDN_MEMORY', value: 'plenty' }];
        await helmUpgrade();
        const [first] = await until('an edge stops', () => absences.size > 0 && absences, IN_TIME.timeout);
        await until(`${first} keeps crashing`, () => pod(first)?.restarts >= 3, IN_TIME.timeout);
        await rollout.process.line(new RegExp(`waiting: ${first} is not ready \\(CrashLoopBackOff\\)`));

        delete values.edges.env;
        await helm('rollback', 'cdn');
        await cluster.settled();
      });
      expect(changed()).toHaveLength(1);
      expect([...absences]).toEqual(changed());
      await expectFleetInDns();
    });

    it('adds a site and scales another up and down, and restarts nothing', async () => {
      const changed = notePods();
      await whileWatched(async () => {
        values.sites.push({ id: 'nagoya', networks: [NETWORKS.nagoya], edges: { replicas: 1 } });
        values.links.push({ between: ['tokyo', 'nagoya'] });
        await deploy();
        await expectFleetInDns();
        await viewerAt('nagoya').fetchAll(CLIPS);
        expect(changed()).toEqual(['cdn-edge-nagoya-0']);

        site('osaka').edges.replicas = 2;
        await deploy();
        await expectFleetInDns();
        expect(changed()).toEqual(['cdn-edge-nagoya-0', 'cdn-edge-osaka-1']);

        site('osaka').edges.replicas = 1;
        await deploy();
        await expectFleetInDns();
        expect(changed()).toEqual(['cdn-edge-nagoya-0']);
      });
    });

    it('lets a drain take one edge, one controller and one resolver, and no second', async () => {
      // The replacements can't start, so each budget stays spent.
      await cluster.kubectl('cordon', ...Object.keys(NETWORKS));
      for (const [first, second] of ['cdn-edge', 'cdn-controller', 'cdn-resolver'].map(namesOf)) {
        await until(`${first} is evicted`, () => cluster.namespace.evict(first), IN_TIME.timeout);
        await expect(cluster.namespace.evict(second)).rejects.toThrow(/429: .*disruption budget/);
      }
      await cluster.kubectl('uncordon', ...Object.keys(NETWORKS));
    });

    it('keeps its claims through an uninstall, and a reinstall serves what they hold', async () => {
      const [name] = EDGES;
      for (const path of CLIPS.keys()) {
        const isHit = async () => (await view(edge(name), path)).cacheStatus.at(-1).hit;
        await until(`${name} has ${path}`, isHit);
      }
      const claims = async () =>
        (await cluster.namespace.list('persistentvolumeclaims')).map(({ metadata }) => metadata.uid);
      const before = await claims();
      // Five edges that there have been, two resolvers and Redis.
      expect(before).toHaveLength(8);

      await helm('uninstall', 'cdn');
      await until('every pod has stopped', () => cluster.pods.size === 0, IN_TIME.timeout);
      await expect.poll(() => cluster.kubectl('get', 'all,pdb,netpol', '-o', 'name'), IN_TIME).toBe('');
      expect(await claims()).toEqual(before);

      await deploy();
      const asked = origin.requests.length;
      for (const [path, bytes] of CLIPS) {
        const { body, cacheStatus } = await view(edge(name), path);
        expect(cacheStatus).toMatchObject([{ node: name, hit: true }]);
        expect(body).toEqual(bytes);
      }
      expect(origin.requests).toHaveLength(asked);
    });
  });
});
