import { timingSafeEqual } from 'node:crypto';

/** Compares in a time that tells nothing about the secret but its length. */
export function matchesSecret(given: string, secret: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(secret)];
  return a.length === b.length && timingSafeEqual(a, b);
}
