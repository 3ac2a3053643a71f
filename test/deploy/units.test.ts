import { spawnSync } from 'node:child_process';
import { cp, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { shareDescriptors } from '../../packages/edge/dist/transport/descriptors.js';
import { scratchDir } from '../kit/cleanup.ts';
import { describeWith, programPath } from '../kit/programs.ts';
import { shipped, UNITS, unitOf } from '../kit/systemd.ts';

const ROLES = ['controller', 'edge', 'resolver'];
/** A process gives up closing after this, which is also what an edge needs with a TTL of a minute. */
const CLOSE_LIMIT_SECONDS = 120;

describeWith(['systemd-analyze'], 'systemd', () => {
  let root: string;

  /** A machine with systemd's own targets, and the command where npm puts it. */
  beforeAll(async () => {
    root = await scratchDir();
    for (const folder of ['usr/local/bin', 'etc/systemd/system'])
      await mkdir(join(root, folder), { recursive: true });
    await writeFile(join(root, 'usr/local/bin/colorcdn'), '', { mode: 0o755 });
    await writeFile(join(root, 'etc/systemd/system/sysinit.target'), '[Unit]\nDefaultDependencies=no\n');
    await cp(UNITS, join(root, 'etc/systemd/system'), { recursive: true });
  });

  function analyze(...args: string[]) {
    const { status, stdout, stderr } = spawnSync(
      programPath('systemd-analyze'),
      [`--root=${root}`, ...args],
      { env: {}, encoding: 'utf8' },
    );
    return { status, output: stdout + stderr };
  }

  it('verifies the units without a warning', () => {
    expect(analyze('verify', ...ROLES.map((role) => `colorcdn-${role}.service`))).toEqual({
      status: 0,
      output: '',
    });
  });

  it.each([
    ['ProtectHome=', 'ProtectHouse=', 'ProtectHouse'],
    ['KillMode=mixed', 'KillMode=mixes', 'mixes'],
    ['ExecStart=colorcdn', 'ExecStart=colourcdn', 'colourcdn'],
  ])('would tell if %s became %s', async (right, wrong, word) => {
    await writeFile(
      join(root, 'etc/systemd/system/faulty.service'),
      shipped('colorcdn-edge.service').replace(right, wrong),
    );
    expect(analyze('verify', 'faulty.service').output).toContain(word);
  });

  it.each(ROLES)("rates the %s's exposure at 2 of 10 or less", (role) => {
    const { status, output } = analyze(
      'security',
      '--offline=true',
      '--threshold=20',
      `colorcdn-${role}.service`,
    );
    expect(status, output).toBe(0);
  });
});

it.each(ROLES)('gives the %s a user of its own, and the time that it may take to stop', (role) => {
  const { User, TimeoutStopSec } = unitOf(role);
  expect(User).toContain(role);
  expect(shipped('sysusers.conf')).toContain(`\nu ${User} `);
  expect(Number(TimeoutStopSec)).toBeGreaterThan(CLOSE_LIMIT_SECONDS);
});

it("lets an edge's worker open enough files for all its connections", () => {
  const connectionsWith = (limit: number) =>
    shareDescriptors(limit, undefined, true, { warn() {} }).connections;
  expect(connectionsWith(Number(unitOf('edge').LimitNOFILE))).toBe(connectionsWith(2 ** 30));
});
