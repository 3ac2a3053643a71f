// Certificates by ACME (RFC 8555): the settings, and the names that follow from them.
import { z } from 'zod';
import { isAddress } from '../clients/address.ts';
import { type Mistake, quote } from '../input/errors.ts';
import type { Config } from './config.ts';
import { httpUrlSchema, isDnsName, nameSchema } from './fields.ts';
import { withoutWildcard } from './hosts.ts';
import { objectWithSecret, secretMarks, secretOwners } from './secret-marks.ts';

export const MAX_CERTIFICATES = 1000;
const MAX_CA_LENGTH = 2 ** 16;

const isCertifiable = (name: string): boolean =>
  isDnsName(withoutWildcard(name)) && withoutWildcard(name).includes('.') && !isAddress(name);

export const certificateNameSchema = nameSchema
  .refine(isCertifiable, {
    error: ({ input }) => `${quote(String(input))} is not a full DNS name, which may start with "*."`,
  })
  .meta({ title: 'DNS name' });

const externalAccountSchema = objectWithSecret({
  keyId: z
    .string()
    .regex(/^[\x21-\x7e]{1,256}$/, 'must be ASCII without spaces')
    .describe("The key's id, as the authority gave it"),
  hmacKey: z
    .string()
    .regex(/^[\w+/-]{16,1024}={0,2}$/, 'must be in base64url, as the authority gave it')
    .register(secretMarks, { missing: 'must be given when the directory or the keyId is new' })
    .optional()
    .describe('The key, in base64url. Give it again if you change `directory` or `keyId`'),
}).register(secretOwners, { keys: ['keyId'] });

export const acmeSchema = z
  .strictObject({
    directory: httpUrlSchema
      .regex(/^https:/i, 'must be an https:// URL')
      .describe("The authority's directory, an `https://` URL. The controller calls it through no proxy"),
    agreeToTerms: z
      .literal(true, "must be true, which accepts the authority's terms of service")
      .describe("Accepts the authority's terms of service"),
    contact: z
      .email('must be an email address')
      .max(254)
      .optional()
      .describe('An email address for the account'),
    externalAccount: externalAccountSchema
      .optional()
      .describe('For an authority that binds accounts to its customers'),
    /** Text and not a path, since every controller must have it. */
    ca: z
      .string()
      .max(MAX_CA_LENGTH)
      .includes('-----BEGIN CERTIFICATE-----', 'must be the text of a PEM certificate, not its path')
      .refine((pem) => !pem.includes('PRIVATE KEY'), 'must not hold a private key')
      .optional()
      .describe('The PEM text of authorities to trust for the directory, besides the public ones'),
    names: z
      .array(certificateNameSchema)
      .max(MAX_CERTIFICATES)
      .optional()
      .describe(
        "The names to order, in place of the zone's wildcard and the services' hosts. Each may start with " +
          '`*.`',
      ),
  })
  .register(secretOwners, { keys: ['directory'] });

export type AcmeSettings = z.output<typeof acmeSchema>;

/** Each gets a certificate of its own, so that one which fails holds up no other. */
export function certificateNames({ acme, zone, services }: Config): string[] {
  if (!acme) return [];
  if (acme.names) return [...new Set(acme.names)];
  const hosts = services.flatMap((service) => service.hosts);
  const names = new Set((zone ? [`*.${zone}`, ...hosts] : hosts).filter(isCertifiable));
  return [...names].filter((name) => name.startsWith('*.') || !names.has(name.replace(/^[^.]+/, '*')));
}

/** Where the authority looks for the proof. */
export const challengeNameOf = (name: string): string => `_acme-challenge.${withoutWildcard(name)}`;

export function acmeMistakes(config: Config): Mistake[] {
  const { length } = certificateNames(config);
  const message = `would need ${length} certificates: list at most ${MAX_CERTIFICATES} in "names"`;
  return length > MAX_CERTIFICATES ? [{ path: ['acme'], message }] : [];
}
