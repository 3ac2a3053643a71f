import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, fstatSync, openSync, readdirSync, readFileSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { atEnd } from '../kit/cleanup.ts';
import { ADMIN_TOKEN, CLUSTER_TOKEN, COLORCDN } from '../kit/service.ts';
import { until } from '../kit/until.ts';
import type { Journal } from './journal.ts';
import type { Footprint } from './oracles.ts';

const PATIENCE_MS = 100_000;
const ENV = {
  PATH: process.env.PATH,
  COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN,
  COLORCDN_CLUSTER_TOKEN: CLUSTER_TOKEN,
  NODE_OPTIONS: `--import=${new URL('../bench/kit/heap-probe.js', import.meta.url)}`,
};

/** A service that is ended and started again and again. It logs to a file, which costs the viewers no time. */
export class Daemon {
  readonly name: string;
  readonly #args: string[];
  readonly #journal: Journal;
  readonly #log: number;
  /** Absent once it has been told to end. */
  #process: ChildProcess | undefined;

  constructor(name: string, command: string, flags: Record<string, string | number>, journal: Journal) {
    this.name = name;
    this.#args = [COLORCDN, command, ...Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`)];
    this.#journal = journal;
    this.#log = openSync(join(journal.folder, `${name}.log`), 'a+');
    atEnd(() => this.end('SIGKILL').then(() => closeSync(this.#log)));
  }

  async start(): Promise<void> {
    const listening = this.#watchLog(/"msg":"listening"/);
    const child = spawn(process.execPath, this.#args, { env: ENV, stdio: ['ignore', this.#log, this.#log] });
    this.#process = child;
    const killOrphan = () => child.kill('SIGKILL');
    process.setMaxListeners(process.getMaxListeners() + 1).once('exit', killOrphan);
    child.once('exit', (code, signal) => {
      process.off('exit', killOrphan).setMaxListeners(process.getMaxListeners() - 1);
      if (this.#process !== child) return;
      this.#process = undefined;
      this.#journal.find(`crash: ${this.name} ended by itself with ${signal ?? code}`);
    });
    await until(`${this.name} listens`, () => listening() || !this.#process, PATIENCE_MS);
  }

  /** SIGKILL takes its workers along, as the death of a machine would. */
  async end(signal: 'SIGKILL' | 'SIGTERM' | 'SIGINT'): Promise<void> {
    const child = this.#process;
    if (!child) return;
    if (signal === 'SIGKILL') this.#signalAll(signal);
    else child.kill(signal);
    this.#process = undefined;
    const timer = setTimeout(() => child.kill('SIGKILL'), PATIENCE_MS);
    const [code, killedBy] = await once(child, 'exit');
    clearTimeout(timer);
    if (signal !== 'SIGKILL' && code !== 0)
      this.#journal.find(`crash: ${this.name} answered ${signal} with ${killedBy ?? code}`);
  }

  async freezeDuring(event: () => Promise<unknown>): Promise<void> {
    this.#signalAll('SIGSTOP');
    await event();
    this.#signalAll('SIGCONT');
  }

  /** Its objects and buffers after a full collection, and its open descriptors. */
  async measure(): Promise<Footprint> {
    const answer = this.#watchLog(/live bytes: (\d+) (\d+)\n/);
    const descriptors = readdirSync(`/proc/${this.#process?.pid}/fd`).length;
    this.#process?.kill('SIGUSR2');
    const [, heap, buffers] = await until(`${this.name} has measured its heap`, answer, PATIENCE_MS);
    return { heap: Number(heap), buffers: Number(buffers), descriptors };
  }

  /** Returns a function that searches what has been logged since this call. */
  #watchLog(pattern: RegExp): () => RegExpExecArray | null {
    const from = fstatSync(this.#log).size;
    return () => {
      const bytes = Buffer.allocUnsafe(fstatSync(this.#log).size - from);
      return pattern.exec(bytes.toString('latin1', 0, readSync(this.#log, bytes, { position: from })));
    };
  }

  #signalAll(signal: NodeJS.Signals): void {
    const pid = this.#process?.pid;
    if (!pid) return;
    const workers = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
    for (const each of [pid, ...workers]) process.kill(Number(each), signal);
  }
}
