import type { Readable } from 'node:stream';
import { REQUEST_ID_FIELD } from '@colorcdn/runtime';
import type { Fields } from '../http/fields.ts';
import type { Identity } from './identity.ts';

/** A request to a peer or an origin, apart from its URL. */
export interface Message {
  method: string;
  headers: Fields;
  body?: Readable | undefined;
}

/** Whether it only reads, and so may be sent again or elsewhere. */
export const isRead = ({ method, body }: Message): boolean =>
  (method === 'GET' || method === 'HEAD') && !body;

export function withOwnFields(headers: Fields, self: Identity, requestId: string): Fields {
  const append = (name: string, value: string) => (headers[name] ? `${headers[name]}, ${value}` : value);
  return Object.assign({}, headers, {
    'accept-encoding': 'identity',
    'cdn-loop': append('cdn-loop', self.loopMark),
    via: append('via', `1.1 ${self.id}`),
    [REQUEST_ID_FIELD]: requestId,
  });
}
