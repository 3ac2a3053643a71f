import { readdirSync } from 'node:fs';
import { availableParallelism, getPriority, setPriority } from 'node:os';
import { setFlagsFromString } from 'node:v8';

/** A thread this much nicer gets a third of the other's time when both want the core. */
const NICER = 5;
const NICEST = 19;

/** Where the process has one core, V8's and libuv's threads take turns with the serving thread, which must come first. */
export function favorServingThread(): void {
  if (availableParallelism() > 1) return;
  // Five threads would share each scavenge, and the serving thread would wait for each of them.
  setFlagsFromString('--no-parallel-scavenge');
  try {
    const others = readdirSync('/proc/self/task')
      .map(Number)
      .filter((thread) => thread !== process.pid);
    for (const thread of others) setPriority(thread, Math.min(NICEST, getPriority() + NICER));
  } catch {
    // Only Linux has priorities for threads.
  }
}
