// A noisy neighbor: it writes to every cache line of more memory than the CPU's caches hold, over and over.
const LINE_BYTES = 64;
const memory = new Uint8Array(64 * 2 ** 20);

for (;;) for (let at = 0; at < memory.length; at += LINE_BYTES) memory[at]++;
