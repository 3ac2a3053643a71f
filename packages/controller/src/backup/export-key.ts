// An export's secrets are encrypted with the cluster token. Whoever has that token can already download them as an
// edge does, and the admin token alone still reads none.
import { scryptSync } from 'node:crypto';
import type { DeriveKey } from '@colorcdn/runtime';

/** Slow to derive, since a file may fall to someone who then guesses at the token. */
export const exportKey =
  (token: string): DeriveKey =>
  (salt) =>
    scryptSync(token, salt, 32);
