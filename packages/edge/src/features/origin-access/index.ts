// An origin's `host`, `headers` and `s3`. They are added last, to each request for that origin and to no other.
import type { Hooks } from '../../request/hooks.ts';
import type { SendToOrigin } from '../../upstream/origin-hooks.ts';
import type { Feature } from '../feature.ts';
import { askBucket } from './s3.ts';
import { askWithSecrets } from './secret-fields.ts';

const hooks: Hooks = {
  askOrigin(outgoing, _request, next) {
    const { host, headers, s3 } = outgoing.origin;
    const send: SendToOrigin = s3 ? (inner) => askBucket(inner, s3, next) : next;
    // This field also gives the name that TLS asks for and checks.
    const named = host ? { ...outgoing, headers: { ...outgoing.headers, host } } : outgoing;
    return headers ? askWithSecrets(named, headers, send) : send(named);
  },
};

export function start(): Feature {
  return {
    hooksFor: ({ origins }) =>
      origins.some(({ host, headers, s3 }) => host || headers || s3) ? hooks : undefined,
  };
}
