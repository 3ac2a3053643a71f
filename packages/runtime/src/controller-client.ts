import type { Agent } from 'node:http';
import {
  CLUSTER_API,
  InputError,
  messageOf,
  PLAN_LISTS,
  parseInput,
  ROLE_FIELD,
  type Role,
} from '@colorcdn/core';
import type { z } from 'zod';
import { type Answer, Exchange } from './exchange.ts';
import { agentFor } from './http-client.ts';
import { parseLongJson } from './long-json.ts';
import { inSteps } from './steps.ts';
import { explainCallFailure, type Trust } from './trust.ts';

/** `patienceMs` is how long an attempt may meet silence before the next one starts beside it. */
const CALL = { timeoutMs: 3000, patienceMs: 1000, maxAttempts: 3 };
const TRANSFER = { timeoutMs: 30_000, patienceMs: 2000, maxAttempts: 8 };
type Pace = typeof CALL;

/** A failed call. It holds no request headers, so it is safe to log. */
export class ControllerError extends Error {
  /** Absent if the controller did not answer. */
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super(message);
    this.status = status;
  }
}

/** An edge's or resolver's calls to the controller's cluster API. */
export class ControllerClient {
  readonly role: Role;
  readonly #base: string;
  readonly #headers: Record<string, string>;
  readonly #agent: Agent;
  #isClosed = false;

  constructor(url: string, clusterToken: string, trust?: Trust, role: Role = 'edge') {
    this.role = role;
    this.#base = url.replace(/\/$/, '') + CLUSTER_API;
    this.#headers = { authorization: `Bearer ${clusterToken}`, [ROLE_FIELD]: role };
    // One idle connection is used every second, so none lingers that leads to a dead controller.
    this.#agent = agentFor(url, trust, { keepAlive: true, maxFreeSockets: 1 });
  }

  /** A small exchange that is safe to repeat: a GET, or a POST of `body`. */
  async call<Reply>(path: string, schema: z.ZodType<Reply>, body?: unknown): Promise<Reply> {
    const answer = await accepted(path, this.#firstAnswer(path, JSON.stringify(body), CALL));
    return parseInput(schema, jsonOrText(answer.body), `the controller's ${path}`);
  }

  /** A document is read in steps. `json` is its bytes as they came. */
  async download<Value>(
    path: string,
    schema: z.ZodType<Value>,
  ): Promise<{ stamp: string; document: Value; json: Buffer }> {
    const { body: json, etag } = await accepted(path, this.#firstAnswer(path, undefined, TRANSFER));
    const source = `the controller's ${path}`;
    const stamp = String(etag).replace(/^(?:W\/)?"|"$/g, '');
    const parsed = await inSteps(parseLongJson(json, PLAN_LISTS)).catch((cause) => {
      throw new InputError(`${source}: is not JSON: ${messageOf(cause)}`);
    });
    return { stamp, document: parseInput(schema, parsed, source), json };
  }

  /** A `body` that is a Buffer is JSON already. */
  async upload(path: string, body: unknown): Promise<void> {
    const json = Buffer.isBuffer(body) ? body : JSON.stringify(body);
    await accepted(path, this.#firstAnswer(path, json, { ...TRANSFER, maxAttempts: 1 }));
  }

  /** Ends the calls in progress too. */
  close(): void {
    this.#isClosed = true;
    this.#agent.destroy();
  }

  /**
   * Several controllers may stand behind the address. So a call that breaks, meets silence or gets a 503 is also made
   * on another connection, or one controller that is dead or cut off could make a node count as down.
   */
  async #firstAnswer(path: string, json: Buffer | string | undefined, pace: Pace): Promise<Answer> {
    const deadline = performance.now() + pace.timeoutMs;
    const [url, agent, headers] = [new URL(this.#base + path), this.#agent, this.#headers];
    const exchanges: Exchange[] = [];
    const attempts: Promise<Answer>[] = [];
    let unavailable: Answer | undefined;
    const unlessUnavailable = (answer: Answer) => {
      if (answer.status !== 503) return answer;
      unavailable = answer;
      throw new Error('unavailable');
    };
    try {
      while (!this.#isClosed) {
        const timeoutMs = Math.max(1, Math.round(deadline - performance.now()));
        const exchange = new Exchange(url, { agent, headers, json, timeoutMs });
        exchanges.push(exchange);
        attempts.push(exchange.answer.then(unlessUnavailable));
        if (attempts.length === pace.maxAttempts) break;
        await settledWithin(pace.patienceMs, Promise.any(attempts));
        if (exchanges.some(({ status }) => status !== undefined && status !== 503)) break;
      }
      return await Promise.any(attempts).catch(
        ({ errors }: AggregateError) =>
          unavailable ?? Promise.reject(this.#isClosed ? new Error('canceled') : errors[0]),
      );
    } finally {
      for (const exchange of exchanges) exchange.cancel();
    }
  }
}

function settledWithin(limitMs: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, limitMs);
    const end = () => resolve(clearTimeout(timer));
    work.then(end, end);
  });
}

async function accepted(path: string, awaited: Promise<Answer>): Promise<Answer> {
  const answer = await awaited.catch((error) => {
    throw new ControllerError(`${path}: ${explainCallFailure(error)}`);
  });
  const { status, body } = answer;
  if (status < 300) return answer;
  const problem = jsonOrText(body) as { detail?: string } | null;
  throw new ControllerError(`${path}: ${problem?.detail ?? `status ${status}`}`, status);
}

/** A proxy's error page is no JSON. */
function jsonOrText(body: Buffer): unknown {
  const text = body.toString();
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
