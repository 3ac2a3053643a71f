import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { atEnd } from './cleanup.ts';
import { until } from './until.ts';

export const ROOT = join(import.meta.dirname, '../..');

/** With the checkout's cache, a package is compiled again only if a copy differs from the checkout. */
export const BUILD_CACHE = { TURBO_CACHE_DIR: join(ROOT, '.turbo/cache') };

interface Options {
  cwd?: string;
  env?: Record<string, string>;
}

/** The variables of a user's shell: without those that `npm test` sets, or a developer's own settings. */
const SHELL_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(?:npm_(?!config_)|npm_config_local_prefix|COLORCDN_)/.test(name),
  ),
);

/** A command as a terminal runs it: in a process group of its own, all of which gets a Ctrl-C. */
export class Job {
  stdout = '';
  stderr = '';
  /** The exit code, once the command and all that share its output have ended. */
  readonly ended: Promise<number | null>;
  readonly #process: ChildProcess;
  #running = true;

  constructor([command, ...args]: string[], { cwd = ROOT, env }: Options = {}) {
    this.#process = spawn(command, args, { cwd, env: { ...SHELL_ENV, ...env }, detached: true });
    this.#process.stdout.setEncoding('utf8').on('data', (text) => (this.stdout += text));
    this.#process.stderr.setEncoding('utf8').on('data', (text) => (this.stderr += text));
    this.ended = once(this.#process, 'close').then(([code]) => {
      this.#running = false;
      return code;
    });
    atEnd(() => this.#running && process.kill(-this.#process.pid, 'SIGKILL') && this.ended);
  }

  /** The first match on standard output. Fails at once if the command ends without one. */
  async prints(pattern: RegExp, timeoutMs = 45_000): Promise<RegExpMatchArray> {
    await until(`${pattern} is printed`, () => pattern.test(this.stdout) || !this.#running, timeoutMs);
    const match = this.stdout.match(pattern);
    if (!match) throw new Error(`ended without printing ${pattern}:\n${this.stdout}\n${this.stderr}`);
    return match;
  }

  /** Standard output, of a command that must succeed. */
  async output(): Promise<string> {
    const code = await this.ended;
    if (code !== 0)
      throw new Error(`${this.#process.spawnargs.join(' ')} ended with ${code}:\n${this.stderr}`);
    return this.stdout;
  }

  type(text: string): void {
    this.#process.stdin.write(text);
  }

  ctrlC(): Promise<number | null> {
    process.kill(-this.#process.pid, 'SIGINT');
    return this.ended;
  }

  /** Signals only the first process, as a supervisor does. */
  signal(name: NodeJS.Signals): Promise<number | null> {
    this.#process.kill(name);
    return this.ended;
  }
}

export function colorcdn(args: string[], options?: Options): Job {
  return new Job([process.execPath, join(ROOT, 'bin/colorcdn.js'), ...args], options);
}
