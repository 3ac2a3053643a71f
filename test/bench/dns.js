// The resolver, and `plain` with --batch-udp off, beside gdnsd's geoip plugin with one UDP thread. Each places clients
// in 1,024 networks at four sites. The resolver follows a controller and checks four live edges, with its metrics and
// rate limiter on. dnsperf keeps 100 queries outstanding, so its mean latency is mostly queueing. Every response must
// be NOERROR and of a full answer's size, and a sample asked meanwhile must have the right site's address.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import packet from 'dns-packet';
import { HOST } from './kit/cluster.js';
import { runDnsperf, saveQueries } from './kit/dnsperf.js';
import { gdnsd, resolver, startSites } from './kit/nameservers.js';
import { median } from './kit/race.js';
import { compare, judge } from './kit/verdict.js';

const CHECK_EVERY_MS = 50;
/** Past this share of its core, dnsperf may be what holds the rate down. */
const LOAD_SATURATED = 0.85;
const COLUMNS = {
  perSecond: 'answers/s',
  cpuMicros: 'CPU µs/answer',
  latencyMs: 'mean ms',
  peakMiB: 'peak MiB',
};

/** Neighboring networks are at different sites, so none can be merged. */
const networkOf = (number) => `10.${number >> 2}.${64 * (number % 4)}.0`;
const SITES = ['a', 'b', 'c', 'd'].map((id, at) => ({
  id,
  address: `192.0.2.${at + 1}`,
  networks: Array.from({ length: 256 }, (_, nth) => `${networkOf(4 * nth + at)}/18`),
}));
SITES[1].networks.push('127.0.0.0/8');

function caseOf(site, options) {
  const additionals = [{ type: 'OPT', name: '.', udpPayloadSize: 1232, options }];
  return { query: { questions: [{ name: HOST, type: 'A' }], additionals }, address: site.address };
}

const WORK = {
  'by source address': [caseOf(SITES[1], [])],
  // The odd stride visits every network, out of order.
  'by client subnet': Array.from({ length: 1024 }, (_, at) => (at * 397) % 1024).map((number) =>
    caseOf(SITES[number % 4], [{ code: 8, ip: networkOf(number), sourcePrefixLength: 24 }]),
  ),
};

/** Returns the response's size. */
async function checkAnswer({ name, port }, { query, address }) {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  socket.send(packet.encode(query), port, '127.0.0.1');
  const signal = AbortSignal.timeout(1000);
  const [response] = await once(socket, 'message', { signal }).finally(() => socket.close());
  const given = packet.decode(response).answers.map(({ data }) => data);
  if (given.join() !== address) throw new Error(`${name} answered [${given}] in place of ${address}`);
  return response.length;
}

async function runRound(server, cases, file, seconds) {
  const cpuBefore = server.process.cpuSeconds();
  let [isOver, checked, bytes] = [false, 0, 0];
  async function checkMeanwhile() {
    for (; !isOver; await sleep(CHECK_EVERY_MS))
      bytes = await checkAnswer(server, cases[checked++ % cases.length]);
  }
  const load = runDnsperf(server.port, file, seconds).finally(() => (isOver = true));
  const [result] = await Promise.all([load, checkMeanwhile()]);
  if (result.responseBytes !== bytes) {
    throw new Error(`${server.name} sent ${result.responseBytes} bytes a response in place of ${bytes}`);
  }
  const cpuMicros = (1e6 * (server.process.cpuSeconds() - cpuBefore)) / (result.answers + checked);
  return { ...result, cpuMicros, peakMiB: server.process.peakBytes() / 2 ** 20 };
}

/** Returns each server's median figures. */
async function race(servers, cases, { rounds, seconds }) {
  const file = saveQueries(cases.map(({ query }) => query));
  for (const server of servers) await runRound(server, cases, file, 1);
  const measured = servers.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [at, server] of servers.entries())
      measured[at].push(await runRound(server, cases, file, seconds));
  }
  return measured.map((all, at) => ({
    name: servers[at].name,
    ...Object.fromEntries(Object.keys(all[0]).map((key) => [key, median(all.map((round) => round[key]))])),
  }));
}

function report(results) {
  compare(results, 'gdnsd', COLUMNS);
  for (const { name, loadBusy } of results) {
    if (loadBusy < LOAD_SATURATED) continue;
    console.log(
      `  dnsperf used ${Math.round(100 * loadBusy)}% of its core on ${name}, and may limit that rate`,
    );
  }
  const base = results.at(-1);
  for (const { name, perSecond } of results.slice(0, -1)) {
    judge(`${name}: answers per second over gdnsd's`, perSecond / base.perSecond, { atLeast: 0.4 });
  }
}

async function dns(timing) {
  const controller = await startSites(SITES);
  const servers = [
    await resolver('colorcdn', controller),
    await resolver('plain', controller, { 'batch-udp': 'off' }),
    await gdnsd(SITES),
  ];
  const oneOfEachSite = WORK['by client subnet'].slice(0, SITES.length);
  for (const server of servers) {
    const checkAll = () => Promise.all(oneOfEachSite.map((each) => checkAnswer(server, each)));
    await server.process.until(`${server.name} knows every site`, checkAll);
  }
  for (const [title, cases] of Object.entries(WORK)) {
    console.log(`DNS answers over UDP, ${title}`);
    report(await race(servers, cases, timing));
  }
  const processes = [...servers.map(({ process }) => process), ...controller.processes];
  await Promise.all(processes.map((each) => each.stop()));
}

export const rows = { dns };
