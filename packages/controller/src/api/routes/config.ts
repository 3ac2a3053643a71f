import { configSchema, quote, withoutSecrets } from '@colorcdn/core';
import { NO_CONFIG } from '../../configuration.ts';
import type { Parts } from '../../parts.ts';
import { Problem } from '../../problem.ts';
import { jsonBody, type Route, route } from '../route.ts';

const MAX_CONFIG_BYTES = 8 * 2 ** 20;

const documentSchema = configSchema.meta({ id: 'Config' });
const reply = { status: 200, schema: documentSchema, headers: { ETag: 'The version, in quotes' } };

export function configRoutes({ configuration }: Parts): Route[] {
  return [
    route({
      id: 'getConfig',
      method: 'get',
      path: '/v1/config',
      access: 'admin',
      summary: 'The config in force, with its defaults filled in and its secrets left out',
      reply,
      problems: { 404: 'There is no config yet' },
      async handle({ setHeader }) {
        const edition = await configuration.current();
        if (!edition) throw new Problem(404, NO_CONFIG);
        setHeader('etag', `"${edition.value.version}"`);
        return withoutSecrets(edition.value.config);
      },
    }),
    route({
      id: 'putConfig',
      method: 'put',
      path: '/v1/config',
      access: 'admin',
      summary: 'Replace the config',
      headers: { 'If-Match': 'The ETag of the config that was edited' },
      body: jsonBody('config', documentSchema, MAX_CONFIG_BYTES),
      reply,
      problems: { 412: 'The config has changed since the version in If-Match' },
      async handle({ body, header, setHeader }) {
        const version = await configuration.replace(body, (old) => checkIfMatch(header('if-match'), old));
        setHeader('etag', `"${version}"`);
        return withoutSecrets(body);
      },
    }),
  ];
}

/** Also takes a version that a shell has stripped of its quotes or a compressing proxy has marked weak. */
function checkIfMatch(header: string | undefined, version: number | undefined): void {
  if (header === undefined) return;
  if (version === undefined) throw new Problem(412, 'If-Match: there is no config yet');
  const tags = header.split(',').map((tag) => tag.trim().replace(/^(?:W\/)?"(.*)"$/, '$1'));
  if (header === '*' || tags.includes(String(version))) return;
  throw new Problem(412, `If-Match: the config is at version ${version}, not ${quote(tags.join(', '))}`);
}
