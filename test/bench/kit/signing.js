import { makeToken, TOKEN_PREFIX } from '@colorcdn/runtime';

const KEY = { id: 'k1', secret: 'a-secret-for-the-benchmarks' };
const EXPIRES = Math.floor(Date.now() / 1000) + 86_400;

/** A service's `signing`. */
export const SIGNING = { keys: [KEY] };

/** What goes before a path. Each viewer's token ends a second later, and so is its own. */
export const signedPrefix = (service, scope, viewer) =>
  TOKEN_PREFIX + makeToken({ service, keyId: KEY.id, expires: EXPIRES + viewer, scope }, KEY.secret);
