import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type Challenge, challengesSchema } from '@colorcdn/core';
import type { ControllerClient } from '@colorcdn/runtime';

/** Follows the challenges of the ACME order in progress, and tells the controller once they are being served. */
export class Challenges {
  readonly #instance = randomBytes(8).toString('hex');
  readonly #client: ControllerClient;
  readonly #serve: (challenges: Challenge[]) => void;
  #served: Challenge[] = [];

  constructor(client: ControllerClient, serve: (challenges: Challenge[]) => void) {
    this.#client = client;
    this.#serve = serve;
  }

  /** Says whether they have changed, which the controller should hear at once. */
  async follow(isRollCall: boolean, configVersion: number): Promise<boolean> {
    const answer = { instance: this.#instance, configVersion, challenges: this.#served };
    const wanted = isRollCall
      ? (await this.#client.call('/roll-call', challengesSchema, answer)).challenges
      : [];
    if (isDeepStrictEqual(wanted, this.#served)) return false;
    this.#serve(wanted);
    this.#served = wanted;
    return true;
  }
}
