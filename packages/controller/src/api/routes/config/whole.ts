import { configSchema, withoutSecrets } from '@colorcdn/core';
import { z } from 'zod';
import { MAX_CONFIG_BYTES } from '../../../config/configuration.ts';
import { changeSchema, diffConfigs } from '../../../config/diff.ts';
import type { Parts } from '../../../parts.ts';
import { nextSchema, pageOf, pageQuery } from '../../paging.ts';
import { type ApiRoute, jsonBody, route } from '../../route.ts';
import { MAX_VERSION_BODY_BYTES, versionSchema, versionTextSchema } from '../../versions.ts';
import { Editor, reading, versioned, writing } from './editor.ts';

const documentSchema = configSchema.meta({ id: 'Config' });
const versionsSchema = z.array(
  z.object({
    version: z.int(),
    createdAt: z.number().optional(),
    file: z.string().optional().meta({ description: 'The followed file, if that made it' }),
  }),
);
const replacing = { 409: 'A running edge must be upgraded for this change', 412: writing.problems[412] };

export function configRoutes(parts: Parts): ApiRoute[] {
  const { configuration } = parts;
  const editor = new Editor(parts);
  return [
    route({
      ...reading,
      id: 'getConfig',
      path: '/v1/config',
      summary: 'The config in force, with its defaults filled in and its secrets left out',
      reply: versioned(documentSchema),
      handle: (call) => editor.read(call),
    }),
    route({
      ...writing,
      id: 'putConfig',
      method: 'put',
      path: '/v1/config',
      summary: 'Replace the config',
      body: jsonBody('config', documentSchema, MAX_CONFIG_BYTES),
      reply: versioned(documentSchema),
      problems: {
        ...replacing,
        409: 'The config follows a file, or a running edge must be upgraded for this change',
      },
      handle: (call) => editor.replace(call, () => call.body),
    }),
    // Not a parameter of the PUT, which an older controller would pass over, and write.
    route({
      ...writing,
      id: 'previewConfig',
      method: 'post',
      path: '/v1/config/dry-run',
      summary: 'Check a config as a PUT would, and list what it would change',
      body: jsonBody('config', documentSchema, MAX_CONFIG_BYTES),
      reply: { status: 200, schema: z.object({ from: z.int().nullable(), changes: z.array(changeSchema) }) },
      problems: replacing,
      handle: (call) => editor.preview(call, call.body),
    }),
    route({
      id: 'listConfigVersions',
      method: 'get',
      path: '/v1/config/versions',
      access: 'admin',
      summary: 'The versions that are kept, starting with the one in force',
      query: pageQuery,
      reply: { status: 200, schema: z.object({ versions: versionsSchema, next: nextSchema }) },
      async handle({ query }) {
        const { items, next } = pageOf(await configuration.versions(), query, ({ version }) => [-version]);
        return { versions: items, next };
      },
    }),
    route({
      ...reading,
      id: 'getConfigVersion',
      path: '/v1/config/versions/{version}',
      summary: 'The config as it was at a version, without its secrets',
      params: z.object({ version: versionTextSchema }),
      reply: { status: 200, schema: documentSchema },
      handle: async ({ params }) => withoutSecrets(await configuration.at(params.version)),
    }),
    route({
      ...reading,
      id: 'diffConfig',
      path: '/v1/config/diff',
      summary: 'What changed between two versions; by default, the last change',
      query: pageQuery.extend({
        from: versionTextSchema.optional().meta({ description: 'By default, the version before `to`' }),
        to: versionTextSchema.optional().meta({ description: 'By default, the version in force' }),
      }),
      reply: {
        status: 200,
        schema: z.object({ from: z.int(), to: z.int(), changes: z.array(changeSchema), next: nextSchema }),
      },
      async handle({ query }) {
        const versions = (await configuration.versions()).map(({ version }) => version);
        const { to = versions[0] ?? 1, from = versions.find((version) => version < to) ?? to } = query;
        const changes = diffConfigs(await configuration.at(from), await configuration.at(to));
        const { items, next } = pageOf(changes, query, (_, index) => [index]);
        return { from, to, changes: items, next };
      },
    }),
    route({
      ...writing,
      id: 'rollBackConfig',
      method: 'post',
      path: '/v1/config/rollback',
      summary: 'Put an earlier config in force as a new version, with the secrets that it had',
      body: jsonBody(
        'rollback',
        z.strictObject({ version: versionSchema.meta({ description: 'The version to go back to' }) }),
        MAX_VERSION_BODY_BYTES,
      ),
      reply: versioned(documentSchema),
      async handle(call) {
        call.note(`back to config ${call.body.version}`);
        const config = await configuration.at(call.body.version);
        return editor.replace(call, () => config);
      },
    }),
  ];
}
