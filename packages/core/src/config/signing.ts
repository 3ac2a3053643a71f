import { z } from 'zod';
import { InputError } from '../input/errors.ts';
import type { Config } from './config.ts';
import { idSchema } from './fields.ts';

const SECRET_RULE = 'must be a text of 16 to 1024 ASCII characters, without spaces';

export const secretSchema = z.string(SECRET_RULE).regex(/^[\x21-\x7e]{16,1024}$/, SECRET_RULE);

// Not a strict object, whose error names the unknown key: YAML reads `{ secret:abc }` as the key "secret:abc".
const keySchema = z
  .looseObject({ id: idSchema, secret: secretSchema.optional() })
  .refine(({ id, secret, ...rest }) => Object.keys(rest).length === 0, 'may hold only "id" and "secret"');

export const signingSchema = z.strictObject({
  keys: z
    .array(keySchema)
    .min(1)
    .max(16)
    .refine((keys) => new Set(keys.map(({ id }) => id)).size === keys.length, 'two keys have the same id'),
});

/** The config as the admin API shows it. */
export function withoutSecrets(config: Config): Config {
  const services = config.services.map((service) =>
    service.signing
      ? { ...service, signing: { keys: service.signing.keys.map(({ id }) => ({ id })) } }
      : service,
  );
  return { ...config, services };
}

/** Gives each key that lacks a secret the one that it has in `old`, or throws an InputError. */
export function withSecrets(config: Config, old: Config | undefined, source = 'config'): Config {
  const services = config.services.map((service, at) => {
    if (!service.signing) return service;
    const oldKeys = old?.services.find(({ id }) => id === service.id)?.signing?.keys;
    const keys = service.signing.keys.map(({ id, secret: given }, index) => {
      const secret = given ?? oldKeys?.find((key) => key.id === id)?.secret;
      if (secret) return { id, secret };
      throw new InputError(
        `${source}: services[${at}].signing.keys[${index}].secret: a new key needs a secret`,
      );
    });
    return { ...service, signing: { keys } };
  });
  return { ...config, services };
}
