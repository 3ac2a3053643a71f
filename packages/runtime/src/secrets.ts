import { createHmac, timingSafeEqual } from 'node:crypto';

/** Compares in a time that tells nothing about the secret but its length. */
export function matchesSecret(given: string, secret: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(secret)];
  return a.length === b.length && timingSafeEqual(a, b);
}

/** Shows an edge that an errand is the controller's, without sending the token itself. */
export function prewarmProof(clusterToken: string): string {
  return createHmac('sha256', clusterToken).update('colorcdn prewarm').digest('base64url');
}
