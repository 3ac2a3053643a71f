/** Keeps a slice's throughput a small integer, which takes no memory of its own. */
const MAX_THROUGHPUT = 1e9;

/**
 * A fill's bytes over the time since its request, until the edge first holds it up. From then on the clock would
 * show the viewer's pace, and without the pauses, that of reading full socket buffers.
 */
export class ThroughputMeter {
  /** In bytes a second. Unknown until a slice has been timed. */
  throughput: number | undefined;
  #sentAt: number | undefined;

  constructor(sentAt: number) {
    this.#sentAt = sentAt;
  }

  /** `bytes` have arrived in all. */
  note(bytes: number): void {
    if (this.#sentAt === undefined) return;
    const ms = Math.max(1, Date.now() - this.#sentAt);
    this.throughput = Math.min(MAX_THROUGHPUT, Math.ceil((1000 * bytes) / ms));
  }

  stop(): void {
    this.#sentAt = undefined;
  }
}
