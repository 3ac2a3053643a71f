import { type ControllerClient, ControllerError } from '@colorcdn/runtime';
import type { z } from 'zod';

/**
 * Carries an edge's heartbeats, and notes whether the controller lets it in. One that was started with a wrong token
 * or site serves from its saved config, but resolvers avoid it, so a rollout must not take it for ready.
 */
export class Admission {
  /** Never set once a heartbeat has been accepted: a fault of the controller's leaves running edges ready. */
  refusal: string | undefined;
  readonly #client: ControllerClient;
  #wasAccepted = false;

  constructor(client: ControllerClient) {
    this.#client = client;
  }

  async call<Reply>(path: string, schema: z.ZodType<Reply>, heartbeat?: unknown): Promise<Reply> {
    try {
      const reply = await this.#client.call(path, schema, heartbeat);
      [this.#wasAccepted, this.refusal] = [true, undefined];
      return reply;
    } catch (error) {
      if (!this.#wasAccepted && error instanceof ControllerError && error.status && error.status < 500)
        this.refusal = `the controller refuses the edge: ${error.message}`;
      throw error;
    }
  }
}
