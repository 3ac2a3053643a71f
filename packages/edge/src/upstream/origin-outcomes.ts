import type { HealthReport } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';
import { HttpError, isTrouble, OriginError } from '../http/errors.ts';
import { OutcomeCounter } from '../http/outcomes.ts';
import { CredentialsRefused, isDrop, isOwnShortage, UpstreamTimeout } from './blame.ts';

/** One request to an origin. Its answer may still break off. */
export interface OriginAttempt {
  answered(status: number): void;
  failed(error: unknown): void;
  brokeOff(): void;
}

/** How each origin has answered, whether or not viewers came to see it. */
export class OriginOutcomes {
  /** By the service's id, a space, and the origin's URL. */
  readonly #counters = new Map<string, OutcomeCounter>();

  begin(service: string, url: string): OriginAttempt {
    const startedAt = performance.now();
    const counter = () => this.#counterOf(`${service} ${url}`);
    // A failure counts once, though a body may break off before the answer has been judged.
    let isSound = false;
    return {
      answered(status) {
        isSound = !isTrouble(status);
        counter().countRequest(performance.now() - startedAt);
        if (!isSound) counter().countError(`status ${status}`);
        else if (status >= 400) counter().countClientError(String(status));
      },
      failed(error) {
        if (isOwnShortage(error) || (error instanceof HttpError && !(error instanceof OriginError))) return;
        counter().countRequest(performance.now() - startedAt);
        counter().countError(causeOf(error instanceof OriginError ? error.cause : error));
      },
      brokeOff() {
        if (isSound) counter().countError('a broken-off body');
        isSound = false;
      },
    };
  }

  take(): HealthReport['outcomes'] {
    const rows = [...this.#counters].flatMap(([name, counter]) => {
      const [[service = '', origin], outcomes] = [name.split(' '), counter.take()];
      return outcomes ? [{ service, origin, ...outcomes }] : [];
    });
    this.#counters.clear();
    return rows;
  }

  #counterOf(name: string): OutcomeCounter {
    const counter = this.#counters.get(name) ?? new OutcomeCounter();
    this.#counters.set(name, counter);
    return counter;
  }
}

/** Never the error's message, which may repeat what the origin has sent. */
function causeOf(error: unknown): string {
  if (error instanceof UpstreamTimeout) return 'a timeout';
  if (error instanceof CredentialsRefused) return "a refusal of the edge's key or region";
  return isDrop(error) ? 'a dropped connection' : (errorCode(error) ?? 'an unusable answer');
}
