// What a benchmark starts: processes pinned to a core, ports and a scratch folder. All of it ends with the run.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** The server under test has one core. The load, the origin and the controller share another. */
export const SERVER_CORE = '0';
export const LOAD_CORE = '1';

if (process.platform !== 'linux' || availableParallelism() < 2) {
  console.error('The benchmarks need Linux and two cores.');
  process.exit(1);
}

const root = mkdtempSync(join(tmpdir(), 'colorcdn-bench-'));
// nginx and Varnish give up root, and must still reach their files.
chmodSync(root, 0o755);
const running = new Set();
let serial = 0;

process.on('exit', () => {
  for (const each of running) each.signal('SIGKILL');
  rmSync(root, { recursive: true, force: true, maxRetries: 5 });
});
for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => process.exit(130));

export function folder(name) {
  const dir = join(root, `${name}-${serial++}`);
  mkdirSync(dir);
  chmodSync(dir, 0o777);
  return dir;
}

/** A port stays free until its process has started, so the kernel may offer it twice. */
const givenPorts = new Set();

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  if (givenPorts.has(port)) return freePort();
  givenPorts.add(port);
  return port;
}

export async function until(what, check, limitMs = 60_000) {
  for (const deadline = Date.now() + limitMs; Date.now() < deadline; await sleep(50)) {
    const value = await Promise.resolve()
      .then(check)
      .catch(() => false);
    if (value) return value;
  }
  throw new Error(`waited ${limitMs} ms in vain until ${what}`);
}

/** User and kernel time so far. The kernel counts it in hundredths of a second. */
function cpuTimesOf(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  return { user: fields[11] / 100, kernel: fields[12] / 100 };
}

export function cpuSecondsOf(pid) {
  const { user, kernel } = cpuTimesOf(pid);
  return user + kernel;
}

/** How often the threads of a process have gone to sleep. */
function wakeUpsOf(pid) {
  const statusOf = (thread) => readFileSync(`/proc/${pid}/task/${thread}/status`, 'utf8');
  const sleepsOf = (thread) => Number(/^voluntary_ctxt_switches:\s+(\d+)/m.exec(statusOf(thread))[1]);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + sleepsOf(thread), 0);
}

/** A process and its descendants. Its output goes to a file, as a service's log would. */
export class Pinned {
  constructor(cores, command, args, env = {}) {
    this.log = join(root, `output-${serial++}.log`);
    const output = openSync(this.log, 'a');
    this.child = spawn('taskset', ['-c', cores, command, ...args], {
      env: { PATH: `${process.env.PATH}:/usr/sbin`, ...env },
      stdio: ['ignore', output, output],
      detached: true,
    });
    this.ended = once(this.child, 'exit').then(() => running.delete(this));
    running.add(this);
  }

  get output() {
    return readFileSync(this.log, 'utf8');
  }

  /** Waits for `check`, and shows the process's last words if it never holds. */
  async until(what, check) {
    const gone = this.ended.then(() => Promise.reject(new Error(`it ended before ${what}`)));
    return Promise.race([until(what, check), gone]).catch((error) => {
      throw new Error(`${error.message}:\n${this.output.slice(-2000)}`);
    });
  }

  cpuSeconds() {
    return this.#sum(cpuSecondsOf);
  }

  kernelSeconds() {
    return this.#sum((pid) => cpuTimesOf(pid).kernel);
  }

  wakeUps() {
    return this.#sum(wakeUpsOf);
  }

  /** The peak resident memory. It leaves out the page cache. */
  peakBytes() {
    return this.#sum((pid) => 1024 * /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);
  }

  /** What the kernel has been given for disks, logs included. */
  writtenBytes() {
    return this.#sum((pid) =>
      Number(/^write_bytes: (\d+)/m.exec(readFileSync(`/proc/${pid}/io`, 'utf8'))[1]),
    );
  }

  signal(name) {
    if (running.has(this)) process.kill(-this.child.pid, name);
  }

  async stop() {
    this.signal('SIGKILL');
    await this.ended;
  }

  /** Its own first. */
  pids(pid = this.child.pid) {
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
    return [pid, ...children.flatMap((child) => this.pids(child))];
  }

  #sum(read) {
    return this.pids().reduce((sum, pid) => sum + read(pid), 0);
  }
}

/** How the servers that are written for Node are run. NODE_OPTIONS is passed on, for profiling. */
export const node = { path: process.execPath, flags: [] };

export function runNode(cores, args, env = {}) {
  const { NODE_OPTIONS } = process.env;
  return new Pinned(cores, node.path, [...node.flags, ...args], { ...env, NODE_OPTIONS });
}
