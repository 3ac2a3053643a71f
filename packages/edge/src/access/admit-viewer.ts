import { TOKEN_PREFIX } from '@colorcdn/runtime';
import { isPreflight } from '../http/cors.ts';
import { isPlaylist } from '../media/nature.ts';
import type { Ask } from '../request/ask.ts';
import type { Inbound } from '../request/exchange.ts';
import type { Editor } from '../request/held-body.ts';
import { checkToken } from './check.ts';
import { SignedEditor } from './signed-editor.ts';

/** Refuses a viewer who lacks a token that the service asks for. One who has it gets an editor for the response. */
export function admitViewer(
  { url, method, headers }: Inbound,
  ask: Ask,
  host: string,
  token: string | undefined,
): Editor | undefined {
  if (!ask.service.signing || isPreflight(method, headers)) return undefined;
  const expires = checkToken(ask.service, token, ask.path);
  // A range of the stored playlist is not that range of the edited one.
  if (isPlaylist(ask.path)) delete headers.range;
  const root = url.startsWith('/') ? url.slice(0, url.indexOf(TOKEN_PREFIX)) : '';
  return new SignedEditor({ ask, method, token: token as string, expires, host, root });
}
