// Authenticated encryption, with a key that is derived from a token.
import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { z } from 'zod';

const CIPHER = 'aes-256-gcm';
const TAG = { authTagLength: 16 };

export const sealedSchema = z.strictObject({
  salt: z.string(),
  nonce: z.string(),
  tag: z.string(),
  data: z.string(),
});

export type Sealed = z.output<typeof sealedSchema>;

/** Returns 32 bytes. */
export type DeriveKey = (salt: Buffer) => Uint8Array;

/** For the certificates on their way to a node. It is quick, since an edge derives it on its serving thread. */
export const certificatesKey =
  (clusterToken: string): DeriveKey =>
  (salt) =>
    Buffer.from(hkdfSync('sha256', clusterToken, salt, 'colorcdn certificates', 32));

export function seal(plain: Uint8Array, deriveKey: DeriveKey): Sealed {
  const [salt, nonce] = [randomBytes(16), randomBytes(12)];
  const cipher = createCipheriv(CIPHER, deriveKey(salt), nonce, TAG);
  const data = Buffer.concat([cipher.update(plain), cipher.final()]).toString('base64');
  const tag = cipher.getAuthTag().toString('base64');
  return { salt: salt.toString('base64'), nonce: nonce.toString('base64'), tag, data };
}

/** Returns nothing if the key is another, or a byte has changed. */
export function unseal({ salt, nonce, tag, data }: Sealed, deriveKey: DeriveKey): Buffer | undefined {
  const key = deriveKey(Buffer.from(salt, 'base64'));
  try {
    const decipher = createDecipheriv(CIPHER, key, Buffer.from(nonce, 'base64'), TAG);
    decipher.setAuthTag(Buffer.from(tag, 'base64'));
    return Buffer.concat([decipher.update(data, 'base64'), decipher.final()]);
  } catch {
    return undefined;
  }
}
