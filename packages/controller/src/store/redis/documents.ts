import { type DocumentName, type Documents, STORE_FORMAT, type StoredDocument } from '../store.ts';
import { keyOf, type RedisLink } from './link.ts';

// The format is set again in case Redis was emptied under a live connection.
const WRITE = `
  if (redis.call('HGET', KEYS[1], 'stamp') or '') ~= ARGV[1] then return 0 end
  redis.call('HSET', KEYS[1], 'stamp', ARGV[2], 'head', ARGV[3], 'body', ARGV[4])
  redis.call('SETNX', KEYS[2], ARGV[5])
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
      const args = [replaces, stamp, head, Buffer.from(body), STORE_FORMAT];
      return (await link.script(WRITE, [keyOf(name), keyOf('format')], args)) === 1;
    },
  };
}
