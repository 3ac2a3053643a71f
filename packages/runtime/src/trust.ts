// PEM files, and whom to trust on outgoing HTTPS connections.
import { X509Certificate } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import { CodePage, decodeText, InputError, messageOf } from '@colorcdn/core';
import { errorCode } from './listen.ts';

const MAX_PEM_BYTES = 2 ** 20;
/** OpenSSL's codes for a chain that leads to no trusted authority. */
const UNTRUSTED = /^UNABLE_TO_(?:VERIFY_LEAF|GET_ISSUER)|SELF_SIGNED_CERT|^CERT_SIGNATURE_FAILURE$/;

/** Without one, Node's own list of authorities applies. */
export type Trust = SecureContext | undefined;

export async function readPem(file: string): Promise<string> {
  const stats = await stat(file);
  if (!stats.isFile() || stats.size > MAX_PEM_BYTES) throw new Error('it is not a file of at most 1 MiB');
  // Only the remarks around the blocks can be in a code page.
  return decodeText(await readFile(file), file, new CodePage()).replace(/\s*[\r\n]\s*/g, '\n');
}

/** Throws unless there is at least one, and each is whole. */
export function certificatesIn(pem: string): string[] {
  const blocks = pem.match(/-----BEGIN CERTIFICATE-----[^-]*(?:-----END CERTIFICATE-----)?/g);
  if (!blocks) throw new Error('it holds no PEM certificate');
  if (!blocks.every((block) => block.endsWith('-'))) throw new Error('a certificate in it is cut off');
  return blocks.map((block) => new X509Certificate(block).toString());
}

/** The public authorities, and those in `pem`. */
export async function trustIn(pem: string): Promise<SecureContext> {
  // A list of one's own replaces all of Node's, this addition too. Node has warned if it can't be read.
  const extra = await readPem(process.env.NODE_EXTRA_CA_CERTS ?? '')
    .then(certificatesIn)
    .catch(() => []);
  return createSecureContext({ ca: [...rootCertificates, ...extra, ...certificatesIn(pem)] });
}

/** The same for the file that `flag` names. */
export async function readTrust(file: string | undefined, flag = '--ca'): Promise<Trust> {
  if (file === undefined) return undefined;
  try {
    return await trustIn(await readPem(file));
  } catch (cause) {
    throw new InputError(`${flag}: cannot use ${file}: ${messageOf(cause)}`, { cause });
  }
}

/** Why a call got no answer, with the remedy if it is a mistake in setting up TLS. */
export function explainCallFailure(error: unknown): string {
  const [code = '', message] = [errorCode(error), messageOf(error)];
  if (UNTRUSTED.test(code))
    return `its certificate is not from a trusted authority (${message}): give that authority's certificate as --ca or COLORCDN_CA`;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return `its certificate does not name the host in the URL (${message.trim()})`;
  if (code === 'EPROTO' && /wrong version number|packet length too long/.test(message))
    return 'it does not speak HTTPS: use an http:// URL, or start it with --tls-dir';
  return message || 'no connection';
}
