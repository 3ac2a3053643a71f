import { z } from 'zod';
import type { Backups } from '../../backup/backups.ts';
import { exportSchema, OLD_TOKEN_HEADER } from '../../backup/export-file.ts';
import { importWarnings } from '../../cluster/warnings.ts';
import type { Parts } from '../../parts.ts';
import { type ApiRoute, route, unparsedBody } from '../route.ts';

const MAX_EXPORT_BYTES = 256 * 2 ** 20;

const importedSchema = z.object({
  configVersion: z.int().meta({ description: 'The version under which the imported config is in force' }),
  documents: z.array(z.string()).meta({ description: 'Those that the file held' }),
});

export function backupRoutes(parts: Parts, backups: Backups): ApiRoute[] {
  return [
    route({
      id: 'exportState',
      method: 'get',
      path: '/v1/export',
      access: 'admin',
      revealsSecrets: true,
      summary: 'A backup of the state, with its secrets encrypted',
      reply: { status: 200, schema: exportSchema },
      problems: { 409: 'There is no config yet' },
      handle: () => backups.export(),
    }),
    route({
      id: 'importState',
      method: 'post',
      path: '/v1/import',
      access: 'admin',
      summary: 'Put an export in force, after checking all of it',
      headers: { [OLD_TOKEN_HEADER]: 'The cluster token at the time of the export, if it has changed since' },
      body: unparsedBody(exportSchema, MAX_EXPORT_BYTES),
      reply: { status: 200, schema: importedSchema },
      problems: { 409: 'The config follows a file, or a running edge must be upgraded for this config' },
      async handle({ body, header, note, warn }) {
        await parts.followers.refuseWrite();
        const old = (await parts.configuration.current())?.value;
        const imported = await backups.import(body, header(OLD_TOKEN_HEADER));
        note(`config ${imported.configVersion}`);
        if (old) warn(await importWarnings(parts, old));
        return imported;
      },
    }),
  ];
}
