import { TOKEN_PREFIX } from '@colorcdn/runtime';
import type { CacheRequest } from '../../http/cache-request.ts';
import { isPreflight } from '../../http/cors.ts';
import type { ResponseFilter } from '../../http/response-filter.ts';
import { isPlaylist } from '../../media/file-types.ts';
import type { ClientRequest } from '../../request/client.ts';
import { checkToken } from './check-token.ts';
import { SignedFilter } from './signed-filter.ts';

/** Refuses a viewer who lacks a token that the service asks for. One who has it gets an editor for the response. */
export function admitViewer(
  { url, method, headers }: ClientRequest,
  request: CacheRequest,
  host: string,
  token: string | undefined,
): ResponseFilter | undefined {
  if (!request.service.signing || isPreflight(method, headers)) return undefined;
  const expires = checkToken(request.service, token, request.path);
  // A range of the stored playlist is not that range of the edited one.
  if (isPlaylist(request.path)) delete headers.range;
  const root = url.startsWith('/') ? url.slice(0, url.indexOf(TOKEN_PREFIX)) : '';
  return new SignedFilter({ request, method, token: token as string, expires, host, root });
}
