// Reads objects from a private bucket. The key may allow far more than that, so a viewer chooses nothing that is
// signed but the name of an object.
import { basePathOf, hostFieldOf, namesOfPath, type Origin, pathOf } from '@colorcdn/core';
import { mayStepUp } from '@colorcdn/runtime';
import aws4 from 'aws4';
import { HttpError } from '../../http/errors.ts';
import type { Fields } from '../../http/fields.ts';
import { CredentialsRefused } from '../../upstream/blame.ts';
import type { OriginRequest, SendToOrigin } from '../../upstream/origin-hooks.ts';
import { anonymousFields } from '../../upstream/request-fields.ts';
import type { UpstreamResponse } from '../../upstream/response.ts';
import { peekText, replaceText } from './error-body.ts';

type S3 = NonNullable<Origin['s3']>;

const noObject = () => new HttpError('not-found', 'the path names no object');

export async function askBucket(
  outgoing: OriginRequest,
  s3: S3,
  send: SendToOrigin,
): Promise<UpstreamResponse> {
  const { method, origin } = outgoing;
  if (method !== 'GET' && method !== 'HEAD')
    throw new HttpError('method-not-allowed', 'only GET and HEAD are allowed');
  const response = await send(signed(outgoing, s3));
  const { status, headers } = response;
  // Where the origin's URL names no bucket, a path may name one, or the server's own API. Only objects have validators.
  if (status === 200 && !basePathOf(origin) && !headers.etag && !headers['last-modified']) {
    response.close();
    throw noObject();
  }
  if (status >= 300 && status !== 304) await translateError(response, method);
  return response;
}

function signed(outgoing: OriginRequest, { region, accessKeyId, secretAccessKey = '' }: S3): OriginRequest {
  const { method, origin } = outgoing;
  const path = objectPath(pathOf(outgoing.path));
  const own = Object.entries(origin.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]);
  // A proxy before the bucket may change the other fields, so they stay unsigned.
  const headers: Fields = { ...Object.fromEntries(own), host: hostFieldOf(origin) };
  const signature = aws4.sign(
    { service: 's3', region, method, path, headers },
    { accessKeyId, secretAccessKey },
  );
  const all = { ...anonymousFields(outgoing.headers), ...(signature.headers as Fields) };
  return { ...outgoing, path, headers: all, body: undefined };
}

/** The path that rules matched, in the one spelling that every store reads alike. A "+" is a plus sign. */
function objectPath(path: string): string {
  if (mayStepUp(path)) throw new HttpError('unclear-path', 'the path may not contain ".."');
  const names = namesOfPath(path);
  if (!names.at(-1)?.trim()) throw noObject();
  const escapeSign = (sign: string) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`;
  return names.map((name) => `/${encodeURIComponent(name).replace(/[!'()*]/g, escapeSign)}`).join('');
}

/** An error's body may quote the signed request, so only its code is passed on. Throws if the edge is not let in. */
async function translateError(response: UpstreamResponse, method: string): Promise<void> {
  const [, code] = /<Code>(\w{1,64})<\/Code>/.exec(await peekText(response, method)) ?? [];
  replaceText(response, code ?? `the bucket answered ${response.status}`);
  // A key that may not list the bucket is denied an object that is missing. A HEAD is told no code.
  if (response.status === 403 && (code ?? 'AccessDenied') === 'AccessDenied') {
    response.status = 404;
    replaceText(response, 'NoSuchKey');
  } else if (response.status === 403 || /^(?:Authorization|PermanentRedirect)/.test(code ?? '')) {
    throw new CredentialsRefused(`the bucket refuses the edge's key or region: ${code}`);
  }
}
