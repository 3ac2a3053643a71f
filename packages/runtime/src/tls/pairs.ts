// Certificate and key pairs, as they lie in --tls-dir.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { createSecureContext, type SecureContext } from 'node:tls';
import { certificatesIn } from '../trust.ts';

export interface Pair {
  cert: string;
  key: string;
  context: SecureContext;
  /** In lower case, such as `*.example.net`. */
  names: string[];
  namesAnAddress: boolean;
  keyType: string | undefined;
  validFrom: number;
  validTo: number;
}

/** The paths of each certificate and its key, relative to `dir`, in it and one folder down. */
export async function findPairs(dir: string): Promise<[cert: string, key: string][]> {
  const top = await visibleIn(dir);
  const paths = new Set(top);
  for (const name of top) {
    const isFolder = (await stat(join(dir, name)).catch(() => undefined))?.isDirectory();
    if (isFolder) for (const inner of await visibleIn(join(dir, name))) paths.add(join(name, inner));
  }
  return [...paths].flatMap((cert) => {
    const key = cert.replace(/fullchain\.pem$/, 'privkey.pem').replace(/(?<!privkey)\.(?:crt|pem)$/, '.key');
    return key !== cert && paths.has(key) ? [[cert, key]] : [];
  });
}

/** Kubernetes keeps a secret's versions in folders that start with dots, behind links that don't. */
async function visibleIn(dir: string): Promise<string[]> {
  return (await readdir(dir)).filter((name) => !name.startsWith('.')).sort();
}

export function parsePair(cert: string, key: string): Pair {
  const leaf = new X509Certificate(certificatesIn(cert)[0] ?? '');
  if (!leaf.checkPrivateKey(createPrivateKey(key))) throw new Error('the key belongs to another certificate');
  const subjects = leaf.subjectAltName?.toLowerCase().split(', ') ?? [];
  return {
    cert,
    key,
    context: createSecureContext({ cert, key }),
    names: subjects.filter((each) => each.startsWith('dns:')).map((each) => each.slice('dns:'.length)),
    namesAnAddress: subjects.some((each) => each.startsWith('ip address:')),
    keyType: leaf.publicKey.asymmetricKeyType,
    validFrom: Date.parse(leaf.validFrom),
    validTo: Date.parse(leaf.validTo),
  };
}
