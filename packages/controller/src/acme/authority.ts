// The calls to a certificate authority (RFC 8555). Its library is slow to load, so only an order imports this file.
import { setTimeout as sleep } from 'node:timers/promises';
import { type AcmeSettings, type KeyPair, messageOf } from '@colorcdn/core';
import { agentFor, trustIn } from '@colorcdn/runtime';
import acme from 'acme-client';
import { newPrivateKey } from './certificate-store.ts';

const REQUEST_LIMITS = { timeout: 30_000, maxContentLength: 2 ** 20, maxRedirects: 0, proxy: false };
const POLLING = { firstMs: 250, longestMs: 5000, totalMs: 180_000 };
const MAX_COMMON_NAME_LENGTH = 64;

type Challenge = acme.Authorization['challenges'][number];

export interface PlacedOrder {
  name: string;
  order: acme.Order;
  /** Absent if the authority remembers an earlier proof. */
  open?: { challenge: Challenge; proof: string };
}

/** The authority has asked to be left alone. */
export class RateLimitError extends Error {
  readonly retryAfterMs: number;

  constructor(message: string, retryAfter: string) {
    super(message);
    const ms = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
    this.retryAfterMs = ms || 0;
  }
}

// The library would retry by itself, after waits that nothing limits or ends.
acme.axios.interceptors.request.clear();
acme.axios.interceptors.response.clear();
acme.axios.interceptors.response.use(
  (response) => {
    const { status, data, headers } = response;
    if (status !== 429 && status !== 503) return response;
    throw new RateLimitError(data?.detail ?? `status ${status}`, String(headers['retry-after']));
  },
  (error) => Promise.reject(new Error(`cannot reach the authority: ${messageOf(error.cause ?? error)}`)),
);

/** One account at one authority. The library has one HTTP client, so a process uses one of these at a time. */
export class Authority {
  readonly #client: acme.Client;
  readonly #signal: AbortSignal;

  private constructor(client: acme.Client, signal: AbortSignal) {
    this.#client = client;
    this.#signal = signal;
  }

  /** Makes the account if the authority doesn't know its key. */
  static async signIn(settings: AcmeSettings, accountKey: string, signal: AbortSignal): Promise<Authority> {
    const { directory: directoryUrl, contact, externalAccount, ca } = settings;
    const httpsAgent = agentFor(directoryUrl, ca === undefined ? undefined : await trustIn(ca));
    Object.assign(acme.axios.defaults, REQUEST_LIMITS, { httpsAgent, signal });
    const externalAccountBinding = externalAccount && {
      kid: externalAccount.keyId,
      hmacKey: externalAccount.hmacKey ?? '',
    };
    const client = new acme.Client({ directoryUrl, accountKey, externalAccountBinding });
    const account = contact ? { contact: [`mailto:${contact}`] } : {};
    // An external account may bind only once, so it is not sent for an account that exists.
    await client.createAccount({ ...account, onlyReturnExisting: true }).catch((error) => {
      if (error instanceof RateLimitError) throw error;
      return client.createAccount({ ...account, termsOfServiceAgreed: true });
    });
    return new Authority(client, signal);
  }

  async place(name: string): Promise<PlacedOrder> {
    const order = await this.#client.createOrder({ identifiers: [{ type: 'dns', value: name }] });
    const authorization = await this.#authorizationOf(order);
    if (authorization?.status !== 'pending') return { name, order };
    const challenge = authorization.challenges.find(({ type }) => type === 'dns-01');
    if (!challenge) throw new Error('the authority offers no dns-01 challenge');
    return {
      name,
      order,
      open: { challenge, proof: await this.#client.getChallengeKeyAuthorization(challenge) },
    };
  }

  /** Call it once the proof is in DNS. Each certificate gets a new key. */
  async complete({ name, order, open }: PlacedOrder): Promise<KeyPair> {
    if (open?.challenge.status === 'pending') await this.#client.completeChallenge(open.challenge);
    await this.#awaitStatus(order, 'ready');
    const key = newPrivateKey();
    const commonName = name.length <= MAX_COMMON_NAME_LENGTH ? name : undefined;
    const [, request] = await acme.crypto.createCsr({ commonName, altNames: [name] }, key);
    await this.#client.finalizeOrder(order, request);
    return { cert: await this.#client.getCertificate(await this.#awaitStatus(order, 'valid')), key };
  }

  /** An order for one name has at most one. */
  async #authorizationOf(order: acme.Order): Promise<acme.Authorization | undefined> {
    const authorizations = order.authorizations.slice(0, 1);
    return (await this.#client.getAuthorizations({ ...order, authorizations }))[0];
  }

  async #awaitStatus(placed: acme.Order, status: 'ready' | 'valid'): Promise<acme.Order> {
    const deadline = performance.now() + POLLING.totalMs;
    for (let pauseMs = POLLING.firstMs; ; pauseMs = Math.min(2 * pauseMs, POLLING.longestMs)) {
      await sleep(pauseMs, undefined, { signal: this.#signal });
      const order = await this.#client.getOrder(placed);
      if (order.status === status) return order;
      if (order.status === 'invalid')
        throw new Error(`the authority refused: ${await this.#reasonFor(order)}`);
      if (performance.now() > deadline) throw new Error(`the authority has left the order ${order.status}`);
    }
  }

  async #reasonFor(order: acme.Order): Promise<string> {
    const failed = (await this.#authorizationOf(order))?.challenges.find(({ error }) => error);
    return Object(failed?.error ?? order.error).detail ?? 'it gave no reason';
  }
}
