import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { scratchDir } from './cleanup.ts';

const KEY_TYPES = { ec: ['ec', '-pkeyopt', 'ec_paramgen_curve:P-256'], rsa: ['rsa:2048'] };

export type Authority = Awaited<ReturnType<typeof makeAuthority>>;

/** A certificate authority in a scratch folder, run by openssl. */
export async function makeAuthority() {
  const dir = await scratchDir();
  const make = (name: string, type: keyof typeof KEY_TYPES, more: string[]) => {
    const files = ['-subj', `/CN=${name}`, '-keyout', `${name}.key`, '-out', `${name}.crt`];
    const args = ['req', '-x509', '-nodes', '-newkey', ...KEY_TYPES[type], ...files, ...more];
    execFileSync('openssl', args, { cwd: dir, stdio: 'pipe' });
    const [cert, key] = ['crt', 'key'].map((kind) => readFileSync(join(dir, `${name}.${kind}`), 'utf8'));
    return { cert, key };
  };
  /** `label` becomes the common name. */
  const issue = (label: string, hosts: string[], type: keyof typeof KEY_TYPES = 'ec') => {
    const names = hosts.map((host) => `${isIP(host) ? 'IP' : 'DNS'}:${host}`);
    const extensions = ['-addext', `subjectAltName=${names}`, '-addext', 'basicConstraints=CA:FALSE'];
    return make(label, type, ['-CA', 'ca.crt', '-CAkey', 'ca.key', '-days', '10', ...extensions]);
  };
  return { cert: make('ca', 'ec', []).cert, file: join(dir, 'ca.crt'), issue };
}

/** A new --tls-dir with one pair, `edge.crt` and `edge.key`. */
export async function tlsDirWith({ cert, key }: { cert: string; key: string }): Promise<string> {
  const dir = await scratchDir();
  writeFileSync(join(dir, 'edge.crt'), cert);
  writeFileSync(join(dir, 'edge.key'), key);
  return dir;
}
