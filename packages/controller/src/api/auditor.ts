import { randomUUID } from 'node:crypto';
import { type Logger, REQUEST_ID_FIELD } from '@colorcdn/runtime';
import type { Request } from 'express';
import { type Audit, type AuditEvent, clipped } from '../insight/audit.ts';
import type { LimitedToken } from '../tokens/limited-tokens.ts';
import { carries, isPrivileged, type Tokens } from './access.ts';
import type { ApiRoute } from './route.ts';

type Outcome = Pick<AuditEvent, 'status' | 'detail'>;

/** Takes the caller's address at once, since a socket forgets it on closing. The result takes the call's outcome. */
export type Auditor = (
  route: ApiRoute,
  request: Request,
) => (outcome: Outcome, limited: LimitedToken | undefined) => Promise<void>;

/** Writes each privileged call to the log and the audit log. Bodies are left out: they may hold secrets. */
export function auditor(audit: Audit, tokens: Tokens, logger: Logger): Auditor {
  return (route, request) => {
    if (!isPrivileged(route)) return async () => {};
    const forwardedFor = request.get('x-forwarded-for');
    const call = {
      token: (['admin', 'read'] as const).find((name) => carries(request, tokens[name])) ?? 'none',
      address: request.socket.remoteAddress ?? '',
      forwardedFor: forwardedFor && clipped(forwardedFor),
      action: route.id,
      method: request.method,
      path: clipped(request.path),
    } as const;
    return async ({ status, detail }, limited) => {
      const caller = limited && ({ token: 'limited', tokenId: limited.id, tokenName: limited.name } as const);
      const event = { ...call, ...caller, status, detail: detail && clipped(detail) };
      logger.info({ requestId: request.res?.get(REQUEST_ID_FIELD), ...event }, 'audit');
      audit.record({ id: randomUUID(), at: Date.now(), ...event });
      // A change is on record before it is confirmed. What isn't saved here is left to housekeeping.
      if (status < 400) await audit.flush().catch(() => {});
    };
  };
}
