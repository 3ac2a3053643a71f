import { fileURLToPath } from 'node:url';
import { afterEach } from 'vitest';
import { Child } from './child.ts';
import { atEnd } from './cleanup.ts';

export const ADMIN_TOKEN = 'admin-token-for-tests-0123456789';
export const CLUSTER_TOKEN = 'cluster-token-for-tests-0123456789';

export const COLORCDN = fileURLToPath(new URL('../../bin/colorcdn.js', import.meta.url));
const ENV = { PATH: process.env.PATH, COLORCDN_CLUSTER_TOKEN: CLUSTER_TOKEN };
const INFO_LINE = /^\{"level":[123]0,/;

type Flags = Record<string, string | number | undefined>;

const runs = new Set<Child>();

afterEach(({ task }) => {
  if (task.result?.state === 'fail') console.error([...runs].map(lastWords).join('\n'));
});

/** A process's last warnings and errors, and the last lines of any kind. */
function lastWords({ name, output }: Child): string {
  const lines = output.trimEnd().split('\n');
  const notable = lines.filter((line, at) => at >= lines.length - 3 || !INFO_LINE.test(line));
  return [`--- ${name}`, ...notable.slice(-15)].join('\n');
}

/** One `colorcdn` service as a real process. Each start has the same flags, so the same ports and data. */
export class ServiceProcess {
  /** For the next start. */
  openFileLimit: number | undefined;
  readonly #name: string;
  readonly #args: string[];
  readonly #env: NodeJS.ProcessEnv;
  readonly #runs: Child[] = [];

  /** `program` may be another release's: see released.ts. */
  constructor(
    command: 'controller' | 'edge' | 'resolver' | 'rollout',
    flags: Flags,
    env: NodeJS.ProcessEnv = {},
    program = COLORCDN,
  ) {
    const given = Object.entries(flags).filter(([, value]) => value !== undefined);
    this.#name = flags.id ? `${command} ${flags.id}` : command;
    this.#args = [program, command, ...given.flatMap(([flag, value]) => [`--${flag}`, String(value)])];
    this.#env = { ...ENV, ...(command === 'controller' && { COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN }), ...env };
    atEnd(async () => {
      await Promise.all(this.#runs.map((run) => run.kill()));
      for (const run of this.#runs) runs.delete(run);
    });
  }

  /** What all its runs have printed. */
  get output(): string {
    return this.#runs.map((run) => run.output).join('');
  }

  /** Resolves once the service listens, which may be before it is ready. */
  async start(changedEnv: NodeJS.ProcessEnv = {}): Promise<void> {
    const limited = this.openFileLimit
      ? ['sh', '-c', `ulimit -n ${this.openFileLimit}; exec "$@"`, 'sh']
      : [];
    const [command, ...args] = [...limited, process.execPath, ...this.#args];
    const run = new Child(this.#name, command, args, { ...this.#env, ...changedEnv });
    this.#runs.push(run);
    runs.add(run);
    await run.line(/"msg":"listening"/);
  }

  signal(name: 'SIGSTOP' | 'SIGCONT'): void {
    this.#runs.at(-1)?.signal(name);
  }

  /** Sends SIGTERM, and resolves with the exit code. */
  async stop(): Promise<number | null> {
    const run = this.#runs.at(-1);
    run.signal('SIGTERM');
    return run.ended();
  }

  /** Ends the process with SIGKILL. */
  async kill(): Promise<void> {
    await this.#runs.at(-1)?.kill();
  }
}
