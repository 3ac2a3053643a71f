// Each controller has its own copy of the config file, and a change reaches the copies up to a minute apart. A file
// carries no version, so these rules tell a new text, or a deliberate return to an earlier one, from a late copy.
import { randomUUID } from 'node:crypto';
import { z } from 'zod';

const MAX_EARLIER = 100;
/** Time for a running controller to say again what it has, after the store was away or emptied. */
const ROLL_CALL_MS = 3000;
/** Longer than a change takes to reach every copy. */
export const MAX_COPY_LAG_MS = 120_000;

/** The text that the controllers have agreed on. */
export const choiceSchema = z.object({
  /** Differs each time, also when an earlier text returns. */
  id: z.string(),
  digest: z.string(),
  modifiedAt: z.number(),
  /** The digests of the choices before it, newest first. */
  earlier: z.array(z.string()),
});

export type ChosenText = z.output<typeof choiceSchema>;
export type Candidate = Pick<ChosenText, 'digest' | 'modifiedAt'>;

/** One controller's memory of its copy, and of how that has stood to the choice. */
export class Precedence {
  #candidate: Candidate | undefined;
  #isFirstText = true;
  /** The last choice that this copy has arrived at. One that comes back to an unchanged copy doesn't count. */
  #reached: string | undefined;
  #hasChangedSince = false;
  #unheldSince: number | undefined;

  /** Takes each text that the file has. Writing the same text again doesn't make it newer. */
  offer(candidate: Candidate): void {
    if (candidate.digest === this.#candidate?.digest) return;
    this.#isFirstText = this.#candidate === undefined;
    this.#candidate = candidate;
    this.#hasChangedSince = true;
  }

  /** Takes the choice once it is stored. */
  observe(choice: ChosenText | undefined): void {
    if (!choice || choice.digest !== this.#candidate?.digest) return;
    if (this.#hasChangedSince) this.#reached = choice.id;
    this.#hasChangedSince = false;
    this.#unheldSince = undefined;
  }

  /** `choice`, or what should replace it. It `isHeld` while another running controller has its text. */
  choose(choice: ChosenText | undefined, isHeld: boolean, now: number): ChosenText | undefined {
    const candidate = this.#candidate;
    if (!candidate || candidate.digest === choice?.digest) return choice;
    this.#unheldSince = isHeld ? undefined : (this.#unheldSince ?? now);
    if (choice && !this.#prevails(candidate, choice, now - (this.#unheldSince ?? now))) return choice;
    const earlier = choice ? [...new Set([choice.digest, ...choice.earlier])].slice(0, MAX_EARLIER) : [];
    return { id: randomUUID(), ...candidate, earlier };
  }

  #prevails({ digest, modifiedAt }: Candidate, choice: ChosenText, unheldMs: number): boolean {
    // This copy had the chosen text, so whatever it has now came later.
    if (this.#reached === choice.id) return true;
    if (this.#isFirstText && !choice.earlier.includes(digest) && modifiedAt >= choice.modifiedAt) return true;
    // Otherwise those who have the chosen text decide. If they are gone, a copy that looks late gets time to catch up.
    const looksLater = this.#hasChangedSince && modifiedAt > choice.modifiedAt;
    return unheldMs >= (looksLater ? ROLL_CALL_MS : MAX_COPY_LAG_MS);
  }
}
