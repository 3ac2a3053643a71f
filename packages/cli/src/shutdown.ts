const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const CLOSE_LIMIT_MS = 120_000;
/** A signal to a process group arrives twice under npm, which passes its own on. */
const ECHO_MS = 250;
const LINGER_MS = 1000;
const PARENT_CHECK_MS = 250;

let closeLimit: NodeJS.Timeout | undefined;

/**
 * Aborts when the process is asked to stop. A repeated signal doesn't kill it, but a process that hasn't closed
 * by the limit exits with an error.
 */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  for (const name of STOP_SIGNALS) process.on(name, () => stop.abort(name));
  if (process.env.npm_lifecycle_event === 'npx') whenOrphaned(() => stop.abort('npx ended'));
  stop.signal.addEventListener('abort', startCloseLimit);
  return stop.signal;
}

/** For a step of stopping that has a limit of its own, which may be longer. */
export async function withoutCloseLimit(step: Promise<void> | undefined): Promise<void> {
  clearTimeout(closeLimit);
  await step;
  startCloseLimit();
}

function startCloseLimit(): void {
  closeLimit = setTimeout(giveUp, CLOSE_LIMIT_MS).unref();
}

/** Aborts when the process is asked to stop in any way but by one SIGTERM. */
export function hurrySignal(): AbortSignal {
  const hurry = new AbortController();
  let firstAt: number | undefined;
  const onSignal = (name: NodeJS.Signals) => {
    firstAt ??= performance.now();
    if (name !== 'SIGTERM' || performance.now() - firstAt > ECHO_MS) hurry.abort(name);
  };
  for (const name of STOP_SIGNALS) process.on(name, onSignal);
  return hurry.signal;
}

/** npx passes a signal to the shell that it put in between, which may die without passing it on. */
function whenOrphaned(act: () => void): void {
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && act(), PARENT_CHECK_MS).unref();
}

function giveUp(): void {
  process.stderr.write(`colorcdn: did not close within ${CLOSE_LIMIT_MS / 1000} s\n`);
  process.exit(1);
}

export function whenAborted(signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve(signal.reason);
    else signal.addEventListener('abort', () => resolve(signal.reason), { once: true });
  });
}

/** Lets writes in progress end, but doesn't wait for a library's stray timer or socket. */
export function exitSoon(): void {
  setTimeout(() => process.exit(), LINGER_MS).unref();
}
