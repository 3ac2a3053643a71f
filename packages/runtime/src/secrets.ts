import { createHmac, timingSafeEqual } from 'node:crypto';

/** Compares in a time that tells nothing about the secret but its length. */
export function matchesSecret(given: string, secret: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(secret)];
  return a.length === b.length && timingSafeEqual(a, b);
}

/** What shows an edge of protocol 1 that a task is the controller's. Later ones ask for a signature. */
export function prewarmProof(clusterToken: string): string {
  return createHmac('sha256', clusterToken).update('colorcdn prewarm').digest('base64url');
}
