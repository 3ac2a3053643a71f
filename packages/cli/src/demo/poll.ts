import { setTimeout as sleep } from 'node:timers/promises';

const POLL_EVERY_MS = 100;
const PATIENCE_MS = 30_000;

export async function waitUntil(what: string, signal: AbortSignal, holds: () => Promise<boolean>) {
  const deadline = performance.now() + PATIENCE_MS;
  while (!(await holds())) {
    if (performance.now() > deadline) throw new Error(`waited ${PATIENCE_MS / 1000} s in vain until ${what}`);
    await sleep(POLL_EVERY_MS, undefined, { signal });
  }
}
