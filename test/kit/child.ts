import { type ChildProcess, spawn } from 'node:child_process';
import { until } from './until.ts';

const KEPT_CHARACTERS = 256 * 1024;
export const START_TIMEOUT_MS = 45_000;
const STOP_TIMEOUT_MS = 10_000;

type User = { uid?: number; gid?: number };

/** A process that a test started, with the end of its output kept to explain a failure. */
export class Child {
  readonly name: string;
  readonly #process: ChildProcess;
  readonly #closed: Promise<void>;
  #output = '';
  #running = true;

  constructor(name: string, command: string, args: string[], env = process.env, user: User = {}) {
    this.name = name;
    this.#process = spawn(command, args, { env, ...user, stdio: ['ignore', 'pipe', 'pipe'] });
    for (const stream of [this.#process.stdout, this.#process.stderr]) {
      stream?.setEncoding('utf8').on('data', (text) => this.#keep(text));
    }
    this.#process.on('error', (error) => this.#keep(`${error.message}\n`));

    const killOrphan = () => this.#process.kill('SIGKILL');
    process.setMaxListeners(process.getMaxListeners() + 1).once('exit', killOrphan);
    this.#closed = new Promise((resolve) => {
      this.#process.once('close', () => {
        this.#running = false;
        process.off('exit', killOrphan).setMaxListeners(process.getMaxListeners() - 1);
        resolve();
      });
    });
  }

  /** The end of stdout and stderr, interleaved. */
  get output(): string {
    return this.#output;
  }

  /** The exit code, once the process has ended. */
  async ended(): Promise<number | null> {
    await this.#closed;
    return this.#process.exitCode;
  }

  /** The first whole line of output that matches. Fails at once if the process ends without printing one. */
  async line(pattern: RegExp): Promise<string> {
    const find = () =>
      this.#output
        .split('\n')
        .slice(0, -1)
        .find((line) => pattern.test(line));
    await until(`${this.name} prints ${pattern}`, () => find() || !this.#running, START_TIMEOUT_MS);
    const line = find();
    if (!line) throw new Error(`${this.name} ended without printing ${pattern}:\n${this.#output}`);
    return line;
  }

  /** Asks the process to end, and kills it if it lingers. */
  async stop(): Promise<void> {
    const timer = setTimeout(() => this.#process.kill('SIGKILL'), STOP_TIMEOUT_MS);
    this.#process.kill('SIGTERM');
    await this.#closed;
    clearTimeout(timer);
  }

  /** Ends the process without warning, as a crash would. */
  async kill(): Promise<void> {
    this.#process.kill('SIGKILL');
    await this.#closed;
  }

  signal(name: NodeJS.Signals): void {
    this.#process.kill(name);
  }

  #keep(text: string): void {
    this.#output = (this.#output + text).slice(-KEPT_CHARACTERS);
  }
}
