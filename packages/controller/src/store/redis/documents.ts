import type { DocumentName, Documents, StoredDocument } from '../store.ts';
import { keyOf, type RedisLink } from './link.ts';

const WRITE = `
  if (redis.call('HGET', KEYS[1], 'stamp') or '') ~= ARGV[1] then return 0 end
  redis.call('HSET', KEYS[1], 'stamp', ARGV[2], 'head', ARGV[3], 'body', ARGV[4])
  return 1`;

export function redisDocuments(link: RedisLink): Documents {
  return {
    async stamp(name: DocumentName) {
      return (await link.call((redis) => redis.hget(keyOf(name), 'stamp'))) ?? undefined;
    },
    async read(name: DocumentName) {
      const [stamp, head, body] = await link.call((redis) =>
        redis.hmgetBuffer(keyOf(name), 'stamp', 'head', 'body'),
      );
      return stamp && head && body ? { stamp: String(stamp), head: String(head), body } : undefined;
    },
    async write(name: DocumentName, { stamp, head, body }: StoredDocument, replaces = '') {
      return (await link.script(WRITE, [keyOf(name)], [replaces, stamp, head, Buffer.from(body)])) === 1;
    },
  };
}
