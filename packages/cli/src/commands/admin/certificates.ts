import type { AdminCommand } from './command.ts';
import { table } from './views.ts';

export const CERTIFICATE_COMMANDS: AdminCommand[] = [
  {
    usage: 'certificates list',
    help: 'list the certificates by ACME, with their ends and last errors',
    route: 'GET /certificates',
    list: { key: 'certificates' },
    view: table('certificates', 'name state expiresAt nextOrderAt error'),
  },
  {
    usage: 'certificates renew <name>',
    help: 'order a new certificate for a name now',
    route: 'POST /certificates/renew',
    body: ({ name }) => ({ name }),
    job: true,
  },
];
