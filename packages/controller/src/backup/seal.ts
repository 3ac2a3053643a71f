// An export's secrets are encrypted with the cluster token. Whoever has that token can already download them as an
// edge does, and the admin token alone still reads none.
import { createCipheriv, createDecipheriv, randomBytes, scryptSync } from 'node:crypto';
import { z } from 'zod';

const CIPHER = 'aes-256-gcm';
const TAG = { authTagLength: 16 };

export const sealedSchema = z.strictObject({
  salt: z.string(),
  nonce: z.string(),
  tag: z.string(),
  data: z.string(),
});

type Sealed = z.output<typeof sealedSchema>;

const keyOf = (token: string, salt: Buffer) => scryptSync(token, salt, 32);

export function seal(plain: Uint8Array, token: string): Sealed {
  const [salt, nonce] = [randomBytes(16), randomBytes(12)];
  const cipher = createCipheriv(CIPHER, keyOf(token, salt), nonce, TAG);
  const data = Buffer.concat([cipher.update(plain), cipher.final()]).toString('base64');
  const tag = cipher.getAuthTag().toString('base64');
  return { salt: salt.toString('base64'), nonce: nonce.toString('base64'), tag, data };
}

/** Returns nothing if the token is another, or a byte has changed. */
export function unseal({ salt, nonce, tag, data }: Sealed, token: string): Buffer | undefined {
  const key = keyOf(token, Buffer.from(salt, 'base64'));
  try {
    const decipher = createDecipheriv(CIPHER, key, Buffer.from(nonce, 'base64'), TAG);
    decipher.setAuthTag(Buffer.from(tag, 'base64'));
    return Buffer.concat([decipher.update(data, 'base64'), decipher.final()]);
  } catch {
    return undefined;
  }
}
