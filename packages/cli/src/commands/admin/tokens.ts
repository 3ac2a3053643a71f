import { InputError } from '@colorcdn/core';
import type { AdminCommand, Input } from './command.ts';
import { details, says, table } from './views.ts';

function listIn(input: Input, flag: string, example: string): string[] {
  if (input[flag] === undefined) throw new InputError(`--${flag} is required, as in --${flag} ${example}`);
  return String(input[flag])
    .split(/[\s,]+/)
    .filter(Boolean);
}

export const TOKEN_COMMANDS: AdminCommand[] = [
  {
    usage: 'tokens list',
    help: 'list the limited tokens',
    route: 'GET /tokens',
    list: { key: 'tokens' },
    view: table('tokens', 'id name services can createdAt lapsed'),
  },
  {
    usage: 'tokens create <name>',
    help: 'make a token for some services, and show it this once',
    route: 'POST /tokens',
    flags: {
      '--services <ID,...>': 'the services that it opens; required',
      '--can <ACTION,...>': 'any of read, purge and prewarm; required',
    },
    body: (input) => ({
      name: input.name,
      services: listIn(input, 'services', 'vod,live'),
      can: listIn(input, 'can', 'read,purge'),
    }),
    view: ({ id, name, services, can, token }) =>
      `${details({ id, name, services, can, token })}\n\nThe token is not shown again. Its user sets it as COLORCDN_LIMITED_TOKEN.`,
  },
  {
    usage: 'tokens revoke <id>',
    help: 'end a token at every controller at once',
    route: 'DELETE /tokens/{id}',
    view: says(() => 'revoked'),
  },
];
