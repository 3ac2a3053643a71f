// The first promise, at running services: a release and today's code live the same day, and are compared.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, it, vi } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import { describeReleases } from '../kit/released.ts';
import { ROOT } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { sourcesOf } from './kit/build.ts';
import { fieldsIn, namesLost, schemaBreaks } from './kit/compare.ts';
import { liveADay } from './kit/day.ts';
import { layOutFleet, MEMBERS } from './kit/fleet.ts';
import { readEverything, routesOf } from './kit/openapi.ts';

const INFO = 30;
/** Only a service with `signing.issuers` may lack keys, and no config of 0.1.0 has those. */
const KEYS_BESIDE_ISSUERS = '/signing/keys is now optional';

/** Starts the version in `home`, and returns ways to look at it. */
async function observe(home: string) {
  const [fleet, dir] = [await layOutFleet(), await scratchDir()];
  const NODE_OPTIONS = `--require ${JSON.stringify(join(import.meta.dirname, 'kit/tell-metrics.cjs'))}`;
  const { processes } = await liveADay(fleet, home, (member) => ({
    NODE_OPTIONS,
    METRIC_LABELS_FILE: join(dir, member),
  }));
  return {
    url: fleet.controller.url,
    routes: await routesOf(fleet.controller.url),
    stop: () => Promise.all(Object.values(processes).map((each) => each.kill())),

    /** Each name with its type, and with each of its labels. */
    async metrics(member: (typeof MEMBERS)[number]): Promise<string[]> {
      const { ops, listen } = fleet[member].flags;
      const text = await (await fetch(`http://${ops ?? listen}/metrics`)).text();
      const labels = (await readFile(join(dir, member), 'utf8')).split('\n');
      return [...text.match(/(?<=^# TYPE ).+/gm), ...labels];
    },

    /** Lines of other levels come by chance, so they are left out. */
    logFields(member: string): string[] {
      const lines = processes[member].output.split('\n').filter((line) => /^\{.*\}$/.test(line));
      return lines
        .map((line) => JSON.parse(line))
        .filter(({ level }) => level === INFO)
        .flatMap((line) => fieldsIn(line, line.msg === 'request' ? 'request' : ''));
    },
  };
}

/** Metrics, log lines and answers may trail the day's last step. */
const expectSoonNone = (lost: () => Promise<string[]> | string[]) =>
  vi.waitFor(async () => expect(await lost()).toEqual([]), { timeout: 30_000, interval: 200 });

describeReleases('the services', (home) => {
  let released: Awaited<ReturnType<typeof look>>;
  let today: Awaited<ReturnType<typeof observe>>;

  async function look() {
    const { url, routes, metrics, logFields, stop } = await observe(home);
    const members = {};
    for (const member of MEMBERS)
      members[member] = { metrics: await metrics(member), log: logFields(member) };
    const answers = await until('each route answers', async () => {
      const all = await readEverything(url, routes);
      return Object.values(all).every(({ status }) => status === 200) && all;
    });
    await stop();
    return { routes, answers, members };
  }

  beforeAll(async () => {
    released = await look();
    today = await observe(ROOT);
  }, 480_000);

  it('each route takes the same tokens and requests, and describes the same answers', () => {
    expect(namesLost([...released.routes.keys()], [...today.routes.keys()])).toEqual([]);
    const breaks = [...released.routes].flatMap(([name, route]) => {
      const now = today.routes.get(name);
      expect(now.tokens, name).toEqual(route.tokens.length > 0 ? expect.arrayContaining(route.tokens) : []);
      return (['sent', 'received'] as const).flatMap((way) =>
        schemaBreaks(route[way], now[way], way, `${name} `),
      );
    });
    expect(breaks.filter((each) => !each.endsWith(KEYS_BESIDE_ISSUERS))).toEqual([]);
  });

  it('each route that reads answers with the same fields', async () => {
    // A job fails only by chance, as when the plan is pinned under it.
    const fields = fieldsIn(released.answers).filter((path) => !path.endsWith('/jobs/*/error'));
    await expectSoonNone(async () =>
      namesLost(fields, fieldsIn(await readEverything(today.url, released.routes))),
    );
  });

  it.each(MEMBERS)('%s has each metric, with its type and labels', (member) =>
    expectSoonNone(async () => namesLost(released.members[member].metrics, await today.metrics(member))),
  );

  // The edges count as one, since the plan decides which of them is asked by the other.
  it.each([
    ['the controller', ['controller']],
    ['an edge', ['a', 'b']],
    ['the resolver', ['resolver']],
  ])('%s logs each field', async (_, members) => {
    const fields = members.flatMap((member) => released.members[member].log);
    await expectSoonNone(() => namesLost(fields, members.flatMap(today.logFields)));
  });

  it('the source still has the fields of log lines that a quiet day lacks', () => {
    const fieldsAndMessage = /\.(?:info|warn|error)\(\s*\{([^{}]*)\},\s*['`]([^'`$]{8,})/g;
    const calls = sourcesOf(home).flatMap((text) => [...text.matchAll(fieldsAndMessage)]);
    const sources = sourcesOf(ROOT);
    const lost = calls.filter(([, fields, message]) => {
      const names = fields.match(/(?<=(?:^|,)\s*)\w+(?=\s*(?:[:,]|$))/g) ?? [];
      return !sources.some((text) => [message, ...names].every((word) => text.includes(word)));
    });
    expect(calls.length).toBeGreaterThan(10);
    expect(lost.map(([call]) => call)).toEqual([]);
  });
});
