import type { Release } from '../../concurrency/fair-pool.ts';
import type { Reservations } from '../../store/reservations.ts';
import { WholeBody } from '../../store/whole-body.ts';

/** The images that a job holds whole. They last until every viewer who shares the job has left. */
export class JobMemory {
  readonly #reservations: Reservations;
  readonly #bodies: WholeBody[] = [];
  #releaseResult: Release | undefined;
  #viewers = 1;

  constructor(reservations: Reservations) {
    this.#reservations = reservations;
  }

  newBody(): WholeBody {
    const body = new WholeBody(this.#reservations);
    this.#bodies.push(body);
    return body;
  }

  /** Frees all but the job's result, which viewers may be slow to take. */
  keepOnly({ buffer }: Buffer): void {
    this.#bodies.find(({ bytes }) => bytes.buffer === buffer)?.disown();
    this.#release();
    this.#releaseResult = this.#reservations.take(buffer.byteLength);
  }

  join(): void {
    this.#viewers++;
  }

  leave(): void {
    if (--this.#viewers === 0) this.#release();
  }

  #release(): void {
    for (const body of this.#bodies) body.release();
    this.#releaseResult?.();
  }
}
