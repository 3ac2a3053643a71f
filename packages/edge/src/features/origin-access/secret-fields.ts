import { HttpError } from '../../http/errors.ts';
import type { Fields } from '../../http/fields.ts';
import type { OriginRequest, SendToOrigin } from '../../upstream/origin-hooks.ts';
import { plainName } from '../../upstream/request-fields.ts';
import { peekText, replaceText } from './error-body.ts';

/** Their answer is the request. */
const ECHOING_METHODS = new Set(['TRACE', 'TRACK']);
/** A shorter value, such as "1" or "https", is in many a page by chance. */
const MIN_SECRET_LENGTH = 6;

/** Sends an origin's own fields in place of the viewer's, and keeps them out of what the viewer gets. */
export async function askWithSecrets(outgoing: OriginRequest, given: Fields, send: SendToOrigin) {
  if (ECHOING_METHODS.has(outgoing.method))
    throw new HttpError('not-supported', 'the edge echoes no requests');
  const secrets = Object.entries(given).map(([name, value]) => [name.toLowerCase(), value] as const);
  const taken = new Set(secrets.map(([name]) => plainName(name)));
  const others = Object.entries(outgoing.headers).filter(([name]) => !taken.has(plainName(name)));
  const response = await send({ ...outgoing, headers: Object.fromEntries([...others, ...secrets]) });

  for (const [name, value] of secrets) if (response.headers[name] === value) delete response.headers[name];
  if (response.status < 400) return response;
  const text = await peekText(response, outgoing.method);
  if (secrets.some(([, value]) => value.length >= MIN_SECRET_LENGTH && text.includes(value)))
    replaceText(response, "the origin's error page is withheld, since it quotes the edge's request");
  return response;
}
