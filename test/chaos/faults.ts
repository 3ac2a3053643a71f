// What goes wrong. Faults come on several tracks at once, and each puts right what it has broken.
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../kit/until.ts';
import type { Cdn, Edge } from './cdn.ts';
import type { Dice } from './dice.ts';
import { damageSlices } from './disk.ts';
import type { Journal } from './journal.ts';
import type { Spell } from './oracles.ts';
import type { MoodyOrigin } from './origin.ts';

/** Longer than the 6 s after which a node counts as down, so that purges finish without it. */
const LONGEST_OUTAGE_MS = 9000;
const MISSING_PURGES_MS = 12_000;
const LONGEST_TROUBLE_MS = 4000;
/** After SIGTERM an edge promises to listen for this long. */
const NOTICE_MS = 3000;

export interface Fault {
  name: string;
  target?: string;
  strike(dice: Dice): Promise<unknown>;
}

export interface Track {
  name: string;
  /** These strike first, without a pause. Together, the openings have every kind of fault. */
  opening: Fault[];
  /** Then these, round after round. */
  later: Fault[];
  longestCalmMs: number;
}

const outage = (dice: Dice) => sleep(dice.between(200, LONGEST_OUTAGE_MS));
const trouble = (dice: Dice) => sleep(dice.between(1000, LONGEST_TROUBLE_MS));

async function during(edge: Edge, kind: Spell['kind'], event: () => Promise<unknown>, afterMs = 0) {
  const spell = { kind, from: performance.now() + afterMs, to: Infinity };
  edge.spells.push(spell);
  await event();
  spell.to = performance.now();
}

const freeze = (edge: Edge, event: () => Promise<unknown>) =>
  during(edge, 'frozen', () => edge.freezeDuring(event));

const damage = (edge: Edge, journal: Journal): Fault => ({
  name: 'slices are damaged',
  target: edge.name,
  strike: async (dice: Dice) => journal.count('slice files damaged', damageSlices(edge.data, dice)),
});

function faultsOf(edge: Edge, journal: Journal) {
  // A running edge has most slices in memory too, so this is when damage matters most.
  const powerCut = (dice: Dice) => outage(dice).then(() => damage(edge, journal).strike(dice));
  const cycle = async (signal, pause?: () => Promise<unknown>) => {
    await edge.end(signal);
    await pause?.();
    await edge.start();
    await edge.untilReady();
  };
  const fault = (what: string, strike: Fault['strike']) => ({
    name: `an edge is ${what}`,
    target: edge.name,
    strike,
  });
  return {
    freeze: fault('frozen', (dice) => freeze(edge, () => outage(dice))),
    kill: fault('killed', (dice) => during(edge, 'dead', () => cycle('SIGKILL', () => powerCut(dice)))),
    restart: fault('restarted', () => during(edge, 'dead', () => cycle('SIGINT'))),
    roll: fault('rolled', () => during(edge, 'closing', () => cycle('SIGTERM'), NOTICE_MS)),
  };
}

/** A track for each row, so that up to three edges are out at once. */
function edgeTracks({ edges }: Cdn, journal: Journal, dice: Dice): Track[] {
  return dice.shuffled([['kill'], ['freeze', 'restart'], ['roll']]).map((kinds, row) => {
    const own = edges.slice(3 * row, 3 * row + 3);
    const mortals = own.filter(({ isSteady }) => !isSteady);
    return {
      name: `row ${row}`,
      opening: kinds.map((kind) => faultsOf(dice.pick(mortals), journal)[kind]),
      later: own.flatMap((edge) =>
        edge.isSteady ? [faultsOf(edge, journal).freeze] : Object.values(faultsOf(edge, journal)),
      ),
      longestCalmMs: 50_000,
    };
  });
}

/** The second controller dies only in the opening, so that a leak has time to show. */
function controlTrack({ controllers: [a, b], redis, edges }: Cdn): Track {
  const kill = async (dice: Dice, ...victims: { kill(): Promise<void>; start(): Promise<void> }[]) => {
    await Promise.all(victims.map((victim) => victim.kill()));
    await trouble(dice);
    await Promise.all(victims.map((victim) => victim.start()));
  };
  const [first, second] = [a, b].map((each) => ({
    kill: () => each.end('SIGKILL'),
    start: () => each.start(),
  }));
  const redisDies = { name: 'Redis dies', strike: (dice) => kill(dice, redis) };
  const freezeRedis = async (dice: Dice) => {
    redis.signal('SIGSTOP');
    await outage(dice);
    redis.signal('SIGCONT');
  };
  const thawAlone = async (dice: Dice) => {
    const edge = dice.pick(edges.filter(({ isSteady }) => isSteady));
    await freeze(edge, () => sleep(MISSING_PURGES_MS).then(redis.kill));
    await trouble(dice);
    await redis.start();
  };
  return {
    name: 'control',
    opening: [redisDies, { name: 'both controllers die', strike: (dice) => kill(dice, first, second) }],
    later: [
      redisDies,
      { name: 'an edge misses purges, and thaws while Redis is dead', strike: thawAlone },
      { name: 'Redis is frozen', strike: freezeRedis },
      { name: 'a controller dies', strike: (dice) => kill(dice, first) },
      {
        name: 'a controller dies while the other is frozen',
        strike: (dice) => b.freezeDuring(() => kill(dice, first)),
      },
    ],
    longestCalmMs: 40_000,
  };
}

function originTrack(origin: MoodyOrigin): Track {
  const faults = (['slow', 'failing'] as const).map((mood) => ({
    name: `the origin is ${mood}`,
    async strike(dice: Dice) {
      origin.mood = mood;
      await trouble(dice);
      origin.mood = 'well';
    },
  }));
  return { name: 'origin', opening: faults, later: faults, longestCalmMs: 50_000 };
}

function diskTrack({ disk, edges }: Cdn, journal: Journal): Track {
  const fill = {
    name: 'a disk is full',
    async strike(dice: Dice) {
      const failedWrites = () => disk.edge.metric(/disk_errors.*"write"/);
      const [before, makeRoom] = [await failedWrites(), await disk.fill()];
      const hurts = until('a write fails', async () => (await failedWrites()) > before, LONGEST_OUTAGE_MS);
      await hurts.catch(() => journal.note('no write has met the full disk'));
      await trouble(dice);
      await makeRoom();
    },
  };
  const damages = edges.map((edge) => damage(edge, journal));
  return {
    name: 'disks',
    opening: [fill, damages[0]],
    later: [fill, fill, fill, ...damages],
    longestCalmMs: 20_000,
  };
}

export function tracksFor(cdn: Cdn, origin: MoodyOrigin, journal: Journal, dice: Dice): Track[] {
  return [...edgeTracks(cdn, journal, dice), controlTrack(cdn), originTrack(origin), diskTrack(cdn, journal)];
}
