import { idSchema } from '@colorcdn/core';
import { z } from 'zod';
import type { Parts } from '../../parts.ts';
import { type LimitedToken, permissionSchema } from '../../tokens/limited-tokens.ts';
import { nextSchema, pageOf, pageQuery } from '../paging.ts';
import { type ApiRoute, jsonBody, route } from '../route.ts';

const MAX_TOKEN_BYTES = 16 * 2 ** 10;
const MAX_SERVICES = 100;

const distinct = <Item>(items: Item[]): Item[] => [...new Set(items)];

const requestSchema = z.strictObject({
  name: z
    .string()
    .trim()
    .regex(/^\P{C}{1,100}$/u, 'must be 1 to 100 printable characters')
    .meta({ description: 'Who or what uses it, for the audit log', pattern: '^.{1,100}$' }),
  services: z
    .array(idSchema)
    .min(1)
    .max(MAX_SERVICES)
    .overwrite(distinct)
    .meta({ description: 'The services that it opens, which must exist' }),
  can: z.array(permissionSchema).min(1).overwrite(distinct).meta({ description: 'What it may do with them' }),
});

const tokenSchema = z.object({
  id: idSchema,
  name: z.string(),
  services: z.array(idSchema),
  lapsed: z
    .array(idSchema)
    .meta({ description: 'Services that it no longer opens, since they were removed' }),
  can: z.array(permissionSchema),
  createdAt: z.number(),
});

export function tokenRoutes({ limitedTokens }: Parts): ApiRoute[] {
  async function viewOf(token: LimitedToken): Promise<z.output<typeof tokenSchema>> {
    const { id, name, can, createdAt } = token;
    const scope = await limitedTokens.scopeOf(token);
    const granted = token.tenures.map(({ service }) => service);
    const services = granted.filter((service) => scope.covers(service));
    return {
      id,
      name,
      services,
      lapsed: granted.filter((service) => !scope.covers(service)),
      can,
      createdAt,
    };
  }
  return [
    route({
      id: 'listTokens',
      method: 'get',
      path: '/v1/tokens',
      access: 'admin',
      summary: 'The limited tokens, oldest first, without their secrets',
      query: pageQuery,
      reply: { status: 200, schema: z.object({ tokens: z.array(tokenSchema), next: nextSchema }) },
      async handle({ query }) {
        const { items, next } = pageOf(await limitedTokens.live(), query, ({ createdAt, id }) => [
          createdAt,
          id,
        ]);
        return { tokens: await Promise.all(items.map(viewOf)), next };
      },
    }),
    route({
      id: 'createToken',
      method: 'post',
      path: '/v1/tokens',
      access: 'admin',
      summary: 'Make a token that is limited to some services',
      body: jsonBody('token', requestSchema, MAX_TOKEN_BYTES),
      reply: {
        status: 201,
        schema: tokenSchema.extend({ token: z.string().meta({ description: 'Shown only this once' }) }),
      },
      problems: { 409: 'There is no config yet, or there are too many tokens' },
      async handle({ body, note }) {
        const { token, secret } = await limitedTokens.create(body);
        note(`made token ${token.id}: ${JSON.stringify(body)}`);
        return { ...(await viewOf(token)), token: secret };
      },
    }),
    route({
      id: 'revokeToken',
      method: 'delete',
      path: '/v1/tokens/{id}',
      access: 'admin',
      summary: 'Revoke a limited token, at every controller at once',
      params: z.object({ id: idSchema }),
      reply: { status: 204 },
      problems: { 404: 'There is no such token' },
      async handle({ params, note }) {
        note(`revoked ${JSON.stringify((await limitedTokens.revoke(params.id)).name)}`);
      },
    }),
  ];
}
