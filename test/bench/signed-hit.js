// A hit under five rules and a signed URL, beside a plain hit on another edge. Both get the same fields of a browser,
// and the same paths in the same order. Each viewer has a token for one title, and each round has new viewers.
import { HOST, startController, startEdge } from './kit/cluster.js';
import { ask } from './kit/download.js';
import { SERVER_CORE } from './kit/lab.js';
import { pathOf, startOrigin } from './kit/origin.js';
import { cpuRatio, median } from './kit/race.js';
import { SIGNING, signedPrefix } from './kit/signing.js';
import { compare, judge } from './kit/verdict.js';
import { runWrk } from './kit/wrk.js';

const MIB = 2 ** 20;
const PAGE = 'https://www.example.com';
const BROWSER = {
  'user-agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0',
  accept: '*/*',
  origin: PAGE,
  referer: `${PAGE}/`,
};
/** All of them apply to every request. */
const RULES = [
  { match: { paths: ['/hit/**'] }, ttl: '1d', staleIfError: '1h' },
  { match: { paths: ['**/*.{m4s,ts}'] }, query: { drop: ['session', 'utm_*'] } },
  { cors: { origins: [PAGE], credentials: true } },
  { match: { paths: ['/hit/*/*.m4s'] }, responseHeaders: { set: { 'X-Title': 'film' }, remove: ['Server'] } },
  {
    match: { paths: ['/hit/**'] },
    methods: ['GET', 'HEAD'],
    deny: ['192.0.2.0/24'],
    rateLimit: { requests: 1_000_000, per: '1s' },
  },
];
/** Until about then, Node's compiler is at work on the server's core. */
const WARM_UP = { requests: 200_000, maxRounds: 6 };
const SEGMENTS_OF_A_TITLE = 10;

const folderOf = (path) => path.slice(0, path.lastIndexOf('/') + 1);

async function startContender(name, origin, service, prefixOf) {
  const services = [{ id: 'vod', hosts: [HOST], origins: [{ url: origin.url, site: 'a' }], ...service }];
  const controller = await startController(origin, { services });
  const edge = await startEdge(SERVER_CORE, controller, { capacity: 2048 * MIB, memory: 1024 * MIB });
  return { ...edge, name, controller, prefixOf, rounds: [] };
}

async function checkBodies({ name, url, prefixOf }, origin, objects) {
  for (let number = 0; number < objects; number++) {
    const path = pathOf('hit', number);
    const response = await ask(url, prefixOf(folderOf(path), 0) + path, { headers: BROWSER });
    if (!Buffer.concat(await response.toArray()).equals(origin.bodyOf(number)))
      throw new Error(`${name} sent a wrong body for ${path}, with status ${response.statusCode}`);
  }
}

/** Every viewer asks for a segment of its title, and then every viewer for the next. */
function requestsOf({ prefixOf }, { objects, viewers, newViewers }, round) {
  const titles = objects / SEGMENTS_OF_A_TITLE;
  const watching = Array.from({ length: viewers }, (_, at) => {
    const viewer = round * newViewers + at;
    const first = ((viewer * 7919) % titles) * SEGMENTS_OF_A_TITLE;
    return { first, viewer, prefix: prefixOf(folderOf(pathOf('hit', first)), viewer) };
  });
  return Array.from({ length: SEGMENTS_OF_A_TITLE }, (_, step) =>
    watching.map(({ first, viewer, prefix }) => ({
      path: prefix + pathOf('hit', first + ((viewer + step) % SEGMENTS_OF_A_TITLE)),
      headers: BROWSER,
    })),
  ).flat();
}

async function runRound(edge, work, round, seconds) {
  const requests = requestsOf(edge, work, round);
  const before = edge.process.cpuSeconds();
  const result = await runWrk(edge.url, { seconds, size: work.size, requests });
  return { ...result, cpuMicros: (1e6 * (edge.process.cpuSeconds() - before)) / result.requests };
}

function row(title, work) {
  return async ({ rounds, seconds }) => {
    console.log(title);
    const origin = await startOrigin(work.size);
    const signed = (scope, viewer) => signedPrefix('vod', scope, viewer);
    const edges = [
      await startContender('signed', origin, { rules: RULES, signing: SIGNING }, signed),
      await startContender('plain', origin, {}, () => ''),
    ];
    for (const edge of edges) await checkBodies(edge, origin, work.objects);
    const fetched = await origin.requests();
    for (const edge of edges) {
      for (let round = 0, served = 0; round < WARM_UP.maxRounds && served < WARM_UP.requests; round++)
        served += (await runRound(edge, work, 0, seconds)).requests;
    }
    for (let round = 1; round <= rounds; round++) {
      for (const edge of edges) edge.rounds.push(await runRound(edge, work, round, seconds));
    }
    for (const edge of edges) await checkBodies(edge, origin, 100);
    if ((await origin.requests()) > fetched) throw new Error('not every request was a hit');

    const results = edges.map(({ name, rounds }) => ({
      name,
      cpuMicros: median(rounds.map(({ cpuMicros }) => cpuMicros)),
      perSecond: median(rounds.map(({ perSecond }) => perSecond)),
    }));
    compare(results, 'plain', { cpuMicros: 'CPU µs/request', perSecond: 'requests/s' });
    const { ratio, spread } = cpuRatio(...edges);
    judge(`CPU over the plain hit's, in rounds ${spread}`, ratio, { atMost: 1.25 });
    const processes = edges.flatMap(({ process, controller }) => [process, controller.process]);
    await Promise.all([...processes, origin].map((each) => each.stop()));
  };
}

export const rows = {
  signed: row('4 KiB hit under five rules and a signed URL', {
    size: 4096,
    objects: 2000,
    viewers: 5000,
    newViewers: 500,
  }),
  'signed-large': row('The same with 1 MiB', { size: MIB, objects: 200, viewers: 1000, newViewers: 100 }),
};
