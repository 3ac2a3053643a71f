import { randomUUID } from 'node:crypto';
import {
  CLUSTER_API,
  certificateNameSchema,
  certificateNames,
  challengesSchema,
  quote,
  rollCallAnswerSchema,
} from '@colorcdn/core';
import { certificatesKey, seal, sealedSchema } from '@colorcdn/runtime';
import { z } from 'zod';
import { certificateStatuses, certificateStatusSchema } from '../../acme/status.ts';
import type { Parts } from '../../parts.ts';
import { Problem } from '../../problem.ts';
import { bearerIn } from '../access.ts';
import { nextSchema, pageOf, pageQuery } from '../paging.ts';
import { type ApiRoute, jsonBody, route } from '../route.ts';
import { accepted, announce } from './jobs.ts';

const MAX_BODY_BYTES = 4 * 2 ** 10;

export function certificateRoutes({ configuration, certificates, rollCall, store }: Parts): ApiRoute[] {
  const currentConfig = async () => (await configuration.current())?.value.config;
  return [
    route({
      id: 'listCertificates',
      method: 'get',
      path: '/v1/certificates',
      access: 'admin',
      summary: 'The names that get a certificate by ACME, with its end and the last error',
      query: pageQuery,
      reply: {
        status: 200,
        schema: z.object({ certificates: z.array(certificateStatusSchema), next: nextSchema }),
      },
      async handle({ query }) {
        const statuses = await certificateStatuses(certificates, await currentConfig());
        const { items, next } = pageOf(statuses, query, ({ name }) => [name]);
        return { certificates: items, next };
      },
    }),
    route({
      id: 'renewCertificate',
      method: 'post',
      path: '/v1/certificates/renew',
      access: 'admin',
      summary: 'Order a new certificate for a name now',
      body: jsonBody(
        'renewal',
        z.strictObject({ name: certificateNameSchema.meta({ description: 'One of the listed names' }) }),
        MAX_BODY_BYTES,
      ),
      reply: accepted,
      problems: { 404: 'The config asks for no such certificate', 409: 'There is no config yet' },
      async handle(call) {
        const { name } = call.body;
        if (!certificateNames((await configuration.required()).value.config).includes(name)) {
          throw new Problem(404, `there is no certificate ${quote(name)}; /v1/certificates lists them`);
        }
        const id = randomUUID();
        await store.jobs.add(id, { kind: 'certificates', renew: name });
        return announce(call, id);
      },
    }),
    route({
      id: 'downloadCertificates',
      method: 'get',
      path: `${CLUSTER_API}/certificates`,
      access: 'cluster',
      summary: "The certificates and their keys, encrypted with the caller's token",
      reply: { status: 200, schema: sealedSchema, headers: { ETag: 'Its stamp, in quotes' } },
      problems: { 404: 'The config has no "acme"' },
      async handle({ header, setHeader }) {
        const wanted = await certificates.wantedBy(await currentConfig());
        if (!wanted) throw new Problem(404, 'there are no certificates: the config has no "acme"');
        // While the cluster token changes, the caller's is the only one that it is sure to have.
        const token = bearerIn(header('authorization'));
        if (!token) throw new Problem(401, 'Authorization: there is no bearer token');
        setHeader('etag', `"${wanted.bundle.stamp}"`);
        return seal(wanted.bundle.body, certificatesKey(token));
      },
    }),
    route({
      id: 'answerRollCall',
      method: 'post',
      path: `${CLUSTER_API}/roll-call`,
      access: 'cluster',
      summary: 'Say which ACME challenges a resolver serves, and learn which it should',
      body: jsonBody('answer', rollCallAnswerSchema, MAX_BODY_BYTES),
      reply: { status: 200, schema: challengesSchema },
      handle: async ({ body, address }) => ({ challenges: await rollCall.hear(body, address) }),
    }),
  ];
}
