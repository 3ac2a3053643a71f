import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { realpath, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError, messageOf } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';

/** macOS allows 104 bytes and Linux 108. */
const MAX_SOCKET_PATH = 100;

/**
 * Keeps other controllers out of the folder until the returned function is called. The lock is a listening
 * socket: unlike a process id, it dies with its owner and means the same in every container.
 */
export async function lockFolder(dir: string): Promise<() => Promise<void>> {
  const path = socketPath(await realpath(dir));
  const server = createServer((socket) => socket.destroy());
  const listen = () => once(server.listen(path), 'listening');
  try {
    await listen().catch(async (error) => {
      if (errorCode(error) !== 'EADDRINUSE' || (await answers(path))) throw error;
      await rm(path, { force: true });
      await listen();
    });
  } catch (cause) {
    const reason = errorCode(cause) === 'EADDRINUSE' ? 'another controller is using it' : messageOf(cause);
    throw new InputError(`--data: cannot lock ${dir}: ${reason}`, { cause });
  }
  return () => new Promise((resolve) => server.close(() => resolve()));
}

function socketPath(dir: string): string {
  const inside = join(dir, 'lock');
  if (Buffer.byteLength(inside) <= MAX_SOCKET_PATH) return inside;
  return join(tmpdir(), `colorcdn-${createHash('sha256').update(dir).digest('hex').slice(0, 24)}.lock`);
}

async function answers(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}
