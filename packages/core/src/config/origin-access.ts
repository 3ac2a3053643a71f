// What an edge tells an origin to be let in.
import { z } from 'zod';
import { fieldsOf, fieldValueSchema, isDnsName, nameSchema } from './fields.ts';
import { HIDDEN, objectWithSecret, secretMarks, secretOwners } from './secret-marks.ts';

const s3Schema = objectWithSecret({
  region: z
    .string()
    .regex(/^[\w-]{1,64}$/, 'must be a region such as us-east-1')
    .describe("The bucket's region, such as `us-east-1`"),
  accessKeyId: z
    .string()
    .regex(/^[\w.@+=-]{1,128}$/, 'must be an access key id')
    .describe("The access key's id"),
  secretAccessKey: z
    .string()
    .regex(/^[\x21-\x7e]{1,1024}$/, 'must be ASCII without spaces')
    .register(secretMarks, {
      missing: 'must be given when the origin, its url, its host or its accessKeyId is new',
    })
    .optional()
    .describe("The access key's secret"),
}).register(secretOwners, { keys: ['accessKeyId'] });

const headerValueSchema = z
  .preprocess((value) => value ?? HIDDEN, fieldValueSchema)
  .register(secretMarks, {
    placeholder: HIDDEN,
    missing: 'needs its value when the header, the origin, its url or its host is new',
  });

export const originAccessShape = {
  host: nameSchema
    .refine((host) => isDnsName(host.replace(/:\d{1,5}$/, '')), 'must be a host name, with or without a port')
    .optional()
    .describe('The `Host` field, and the name that TLS asks for and checks. Without it, the host in `url`'),
  headers: fieldsOf(headerValueSchema)
    .optional()
    .describe(
      "Fields that are added to every request, in place of a viewer's fields of the same name. Their " +
        'values are secrets',
    ),
  s3: s3Schema.optional().describe('Signs requests with AWS Signature Version 4, for a private bucket'),
};
