// Test files share a worker's process. Each gets the real clock, and its own copy of the kit and its hooks.
import { expect, inject, vi } from 'vitest';

/** About the page cache, which a folder in memory never leaves. */
const NEEDS_A_DISK = /\/sendfile\.test\.ts$/;

vi.useRealTimers().restoreAllMocks().resetModules();
process.env.TMPDIR = inject(NEEDS_A_DISK.test(expect.getState().testPath) ? 'diskDir' : 'scratchDir');

// vitest would compare buffers byte by byte, in JavaScript.
expect.addEqualityTesters([(a, b) => (Buffer.isBuffer(a) && Buffer.isBuffer(b) ? a.equals(b) : undefined)]);
