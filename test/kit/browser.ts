import { hash, X509Certificate } from 'node:crypto';
import { chromium, type Page } from 'playwright-core';
import { atEnd } from './cleanup.ts';
import { programPath } from './programs.ts';

/**
 * A page in headless Chromium. `hosts` maps name patterns to loopback addresses, first match first;
 * no other name resolves, so nothing leaves the machine. Certificates are checked, and only the key of `trustedCert` passes.
 */
export async function openPage(hosts: Record<string, string> = {}, trustedCert?: string): Promise<Page> {
  const mapped = Object.entries(hosts).map(([pattern, address]) => `MAP ${pattern} ${address}`);
  const rules = [...mapped, 'MAP * ~NOTFOUND', 'EXCLUDE 127.0.0.*'];
  const browser = await chromium.launch({
    executablePath: programPath('chromium'),
    args: [
      `--host-resolver-rules=${rules.join(',')}`,
      '--no-proxy-server',
      '--disable-gpu',
      '--disable-quic',
      ...(trustedCert ? [`--ignore-certificate-errors-spki-list=${spkiHashOf(trustedCert)}`] : []),
    ],
  });
  atEnd(() => browser.close());
  return browser.newPage();
}

const spkiHashOf = (cert: string): string =>
  hash('sha256', new X509Certificate(cert).publicKey.export({ type: 'spki', format: 'der' }), 'base64');
