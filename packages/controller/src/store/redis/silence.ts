import type { Redis } from 'ioredis';

const CHECK_EVERY_MS = 200;

/**
 * Drops a connection that owes an answer and has sent no byte for `limitMs`: a server that has frozen or lost power
 * closes none. It counts checks and not time, so that a pause of this process is not blamed on Redis.
 */
export function dropWhenSilent(client: Redis, limitMs: number): Redis {
  return client.on('connect', () => {
    const { stream } = client;
    let [bytesRead, silentMs] = [0, 0];
    const timer = setInterval(() => {
      const isSilent = client.commandQueue.length > 0 && stream.bytesRead === bytesRead;
      bytesRead = stream.bytesRead;
      silentMs = isSilent ? silentMs + CHECK_EVERY_MS : 0;
      if (silentMs > limitMs) stream.destroy(new Error(`no answer for ${limitMs / 1000} s`));
      if (stream.destroyed) clearInterval(timer);
    }, CHECK_EVERY_MS).unref();
  });
}
