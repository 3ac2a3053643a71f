import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { describe, it } from 'vitest';
import { findCommand } from '../../scripts/find-command.js';

/** The system programs that tests use, each with the names that it goes by. */
const COMMANDS = {
  'redis-server': ['redis-server'],
  ffmpeg: ['ffmpeg'],
  chromium: ['chromium', 'chromium-browser', 'google-chrome'],
  dig: ['dig'],
  promtool: ['promtool'],
  kubectl: ['kubectl'],
  helm: ['helm'],
  etcd: ['etcd'],
  'kube-apiserver': ['kube-apiserver'],
  'kube-controller-manager': ['kube-controller-manager'],
  'kube-scheduler': ['kube-scheduler'],
  'redis-cli': ['redis-cli'],
  nginx: ['nginx'],
  varnishd: ['varnishd'],
  varnishncsa: ['varnishncsa'],
  minio: ['minio'],
  pebble: ['pebble'],
  unbound: ['unbound'],
  setpriv: ['setpriv'],
  'systemd-analyze': ['systemd-analyze'],
};

type Program = keyof typeof COMMANDS;

const RUN_TIMEOUT_MS = 55_000;
const SHARED_DATA = fileURLToPath(new URL('../../../shared/data', import.meta.url));

const findProgram = (program: Program): string | undefined =>
  COMMANDS[program].map(findCommand).find(Boolean);

/** The full path of a program. Call it inside a suite of `describeWith`. */
export function programPath(program: Program): string {
  const path = findProgram(program);
  if (!path) throw new Error(`${program} is not installed`);
  return path;
}

/** Runs a program to its end and returns its output. It sees none of the caller's proxy settings. */
export async function runProgram(program: Program, args: string[], cwd?: string): Promise<string> {
  const options = { cwd, env: {}, timeout: RUN_TIMEOUT_MS, killSignal: 'SIGKILL' } as const;
  return (await promisify(execFile)(programPath(program), args, options)).stdout;
}

/** A suite that needs system programs: skipped by name without them, and a failure under CI=true. */
export function describeWith(programs: Program[], name: string, suite: () => void): void {
  const missing = programs.filter((program) => !findProgram(program));
  if (missing.length === 0) describe(name, suite);
  else if (process.env.CI !== 'true') skipSuite(name, `needs ${missing.join(', ')}`);
  else it(name, () => missing.map(programPath));
}

/** The path of a file in the public data sets that may lie beside the checkout. */
export function sharedData(...parts: string[]): string {
  return join(SHARED_DATA, ...parts);
}

/** A suite that reads `sharedData`: skipped by name where that is absent, even in CI. */
export function describeWithData(name: string, suite: () => void): void {
  if (existsSync(SHARED_DATA)) describe(name, suite);
  else skipSuite(name, 'needs ../shared/data');
}

/** Unlike `describe.skip`, this never runs the suite's body, which may itself use what is missing. */
function skipSuite(name: string, reason: string): void {
  it(name, ({ skip }) => skip(reason));
}
