import { setTimeout as sleep } from 'node:timers/promises';
import { createLogger, type Logger, type LogLevel } from '@colorcdn/runtime';
import type { AdminClient } from '../admin-client.ts';
import { whenAborted } from '../shutdown.ts';
import { startCatalog, TITLES, titlePath } from './catalog.ts';
import { startCluster } from './cluster.ts';
import { compareAroundRecolor } from './experiment.ts';
import { demoConfig } from './network.ts';
import { startPlayer } from './player.ts';
import { whyUnreachable } from './reach.ts';
import { Teardown } from './teardown.ts';
import { quietLogger, say, sayTraffic, sayWelcome } from './terminal.ts';
import { Viewers } from './viewers.ts';

const TITLES_PER_EDGE = 10;
const OWN_ORIGIN_CAPACITY_MIB = 256;
const OWN_ORIGIN_RECOLOR_SECONDS = 30;
const OWN_TRAFFIC_EVERY_MS = 2000;
/** An --origin that ends like this names a file on the origin. Any other path is the origin's base. */
const VIDEO_FILE = /\.(?:m3u8|mpd|mp4|m4[sv]|mov|mkv|webm|ts)$/i;

interface DemoOptions {
  origin?: string;
  stop: AbortSignal;
  logLevel?: LogLevel;
}

interface Run {
  stop: AbortSignal;
  logger: Logger;
  teardown: Teardown;
}

/** Runs until `stop` aborts, which it may do at any moment. */
export async function runDemo({ origin, stop, logLevel }: DemoOptions): Promise<void> {
  const logger = logLevel ? createLogger('demo', logLevel) : quietLogger();
  const run = { stop, logger, teardown: new Teardown(stop) };
  try {
    say('Starting…');
    await (origin ? showOwnOrigin(new URL(origin), run) : showSample(run));
  } catch (error) {
    if (!stop.aborted) throw error;
  } finally {
    await run.teardown.close();
  }
  say('\nStopped.');
}

async function showSample(run: Run): Promise<void> {
  const catalog = await run.teardown.keep(startCatalog());
  const config = demoConfig(catalog.url, anHourFromNow());
  const cluster = await startCluster({ ...run, config, capacity: TITLES_PER_EDGE * catalog.titleBytes });
  const playlist = titlePath(1, 'index.m3u8');
  const player = await run.teardown.keep(startPlayer(cluster, playlist));
  const about = `The sample origin has ${TITLES} titles, and each edge has room for ${TITLES_PER_EDGE}.`;
  sayWelcome({
    cluster,
    playerUrl: player.url,
    about,
    playlist,
    sample: titlePath(TITLES, 'segment-00.m4s'),
  });
  await compareAroundRecolor(cluster.admin, new Viewers(cluster.edges, catalog.segments), run.stop);
  await whenAborted(run.stop);
}

/** A cron line that can't fire during the measurement. */
function anHourFromNow(): string {
  return `${(new Date().getMinutes() + 59) % 60} * * * *`;
}

/** No simulated viewers here: the origin gets only the requests that its owner makes. */
async function showOwnOrigin(url: URL, run: Run): Promise<void> {
  const file = VIDEO_FILE.test(url.pathname) ? url.pathname : undefined;
  const playlist = file?.toLowerCase().endsWith('.m3u8') ? file : undefined;
  const originUrl = file ? url.origin : url.href;
  const config = demoConfig(originUrl, `*/${OWN_ORIGIN_RECOLOR_SECONDS} * * * * *`);
  const cluster = await startCluster({ ...run, config, capacity: OWN_ORIGIN_CAPACITY_MIB * 2 ** 20 });
  const player = await run.teardown.keep(startPlayer(cluster, playlist));
  const about = `The origin is ${originUrl}, and each edge has room for ${OWN_ORIGIN_CAPACITY_MIB} MiB.`;
  sayWelcome({ cluster, playerUrl: player.url, about, playlist, sample: file ?? '/' });
  if (!file) say("Add the path of one of your files to the first curl line's URL.");
  say(
    `No simulated viewers go to your origin. The edges are recolored every ${OWN_ORIGIN_RECOLOR_SECONDS} s.`,
  );
  say('Your own traffic shows below, until Ctrl-C.\n');
  const problem = await whyUnreachable(url, run.stop);
  if (problem) say(`The origin cannot be reached: ${problem}. Requests will fail until it is up.\n`);
  await followTraffic(cluster.admin, run.stop);
}

async function followTraffic(admin: AdminClient, stop: AbortSignal): Promise<never> {
  for (let shownBytes = 0; ; await sleep(OWN_TRAFFIC_EVERY_MS, undefined, { signal: stop })) {
    const traffic = await admin.traffic();
    if (traffic.bytes > shownBytes) sayTraffic('so far', traffic);
    shownBytes = traffic.bytes;
  }
}
