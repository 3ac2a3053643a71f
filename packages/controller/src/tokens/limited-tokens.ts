import { createHash, randomBytes } from 'node:crypto';
import { idSchema } from '@colorcdn/core';
import { z } from 'zod';
import type { Configuration } from '../config/configuration.ts';
import { type Tenures, tenureSchema } from '../config/tenures.ts';
import { listOf, StoredList } from '../documents/stored-list.ts';
import { Problem } from '../problem.ts';
import type { Documents, StoredDocument } from '../store/store.ts';
import { CallerScope } from './scope.ts';

/** Spares the store a question about any other bearer token, and lets a secret scanner find a leaked one. */
const PREFIX = 'colorcdn_';
const MAX_TOKENS = 1000;
/** They are remembered so that an import doesn't bring them back, and so that the audit log names them. */
const MAX_REVOKED_TOKENS = 2000;

export const permissionSchema = z.enum(['read', 'purge', 'prewarm'], 'must be read, purge or prewarm');

export const limitedTokenSchema = z.object({
  id: idSchema,
  name: z.string(),
  hash: z.string(),
  tenures: z.array(tenureSchema.pick({ service: true, since: true })),
  can: z.array(permissionSchema),
  createdAt: z.number(),
  revokedAt: z.number().optional(),
});

export type Permission = z.output<typeof permissionSchema>;
export type LimitedToken = z.output<typeof limitedTokenSchema>;

/** A token has 256 random bits, so its hash needs no salt, and the time of a comparison tells nothing. */
const hashOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');

const isLive = ({ revokedAt }: LimitedToken): boolean => revokedAt === undefined;
const servicesOf = ({ tenures }: LimitedToken): string[] => tenures.map(({ service }) => service);

/** The tokens that open only some services. Each use asks the store, so a revocation holds at every controller at once. */
export class LimitedTokens {
  readonly #list: StoredList<LimitedToken>;
  readonly #configuration: Configuration;
  readonly #tenures: Tenures;

  constructor(documents: Documents, configuration: Configuration, tenures: Tenures) {
    this.#list = new StoredList(documents, 'tokens', limitedTokenSchema);
    this.#configuration = configuration;
    this.#tenures = tenures;
  }

  /** This is the only time that the secret is known. */
  async create({ name, services, can }: { name: string; services: string[]; can: Permission[] }) {
    const { config } = (await this.#configuration.required()).value;
    const unknown = services.find((service) => !config.services.some(({ id }) => id === service));
    if (unknown) throw new Problem(400, `token: services: there is no service "${unknown}"`);
    const tenures = (await this.#tenures.of(services)).map(({ service, since }) => ({ service, since }));
    if (can.includes('read')) await this.#tenures.forgetEarlierDemand(services);
    const [id, secret] = [randomBytes(8).toString('hex'), PREFIX + randomBytes(32).toString('hex')];
    const token: LimitedToken = { id, name, hash: hashOf(secret), tenures, can, createdAt: Date.now() };
    await this.#list.update((tokens) => {
      if (tokens.filter(isLive).length < MAX_TOKENS) return [...tokens, token];
      throw new Problem(409, `there can be at most ${MAX_TOKENS} tokens; revoke one first`);
    });
    return { token, secret };
  }

  async revoke(id: string): Promise<LimitedToken> {
    const token = (await this.live()).find((each) => each.id === id);
    if (!token) throw new Problem(404, `there is no token "${id}"`);
    await this.#add([{ ...token, revokedAt: Date.now() }]);
    return token;
  }

  async live(): Promise<LimitedToken[]> {
    return (await this.#list.entries()).filter(isLive);
  }

  /** Finds a revoked one too. */
  async find(secret: string | undefined): Promise<LimitedToken | undefined> {
    if (!secret?.startsWith(PREFIX)) return undefined;
    const hash = hashOf(secret);
    return (await this.#list.entries()).find((token) => token.hash === hash);
  }

  /** Leaves out each service that has been removed since the token was made, even if its id is in use again. */
  async scopeOf(token: LimitedToken): Promise<CallerScope> {
    // In this order, since a tenure begins before its service is in the config.
    const configured = (await this.#configuration.current())?.value.config.services ?? [];
    const tenures = (await this.#tenures.of(servicesOf(token))).filter(
      ({ service, since }, at) =>
        since === token.tenures[at]?.since && configured.some(({ id }) => id === service),
    );
    return new CallerScope(token, tenures);
  }

  /** Adds an export's tokens. One that either store has revoked stays revoked. */
  async merge(exported: StoredDocument | undefined): Promise<void> {
    if (exported) await this.#add(listOf(exported, limitedTokenSchema, 'the imported tokens'));
    const readers = (await this.live()).filter(({ can }) => can.includes('read'));
    const scopes = await Promise.all(readers.map((token) => this.scopeOf(token)));
    const services = new Set(scopes.flatMap(({ tenures }) => tenures.map(({ service }) => service)));
    await this.#tenures.forgetEarlierDemand([...services]);
  }

  #add(added: LimitedToken[]): Promise<void> {
    return this.#list.update((tokens) => {
      const byId = new Map(tokens.map((token) => [token.id, token]));
      for (const token of added) if (byId.get(token.id)?.revokedAt === undefined) byId.set(token.id, token);
      const all = [...byId.values()].sort((a, b) => (a.revokedAt ?? 0) - (b.revokedAt ?? 0));
      return [...all.filter(isLive), ...all.filter((token) => !isLive(token)).slice(-MAX_REVOKED_TOKENS)];
    });
  }
}
