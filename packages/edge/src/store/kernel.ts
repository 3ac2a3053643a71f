// The few Linux calls that Node lacks. Without them the edge reads and writes every byte itself.
import { createRequire } from 'node:module';
import type * as Koffi from 'koffi';

const PROT_READ = 1;
const MAP_SHARED = 1;
/** The bytes wait for the next ones, and share their packet. */
const MSG_MORE = 0x8000;
/** The smallest page size, and so enough room for any. */
const PAGE_BYTES = 4096;

export interface Kernel {
  /**
   * Moves what the socket has room for, of `head` and then of the file, and counts both. On any error that is
   * nothing, and the next plain write will tell why.
   */
  sendFile(socket: number, head: Buffer, file: number, start: number, length: number): number;
  /** A view of a file that is never touched, but only asked about. */
  map(file: number, length: number): number | undefined;
  unmap(address: number, length: number): void;
  isInPageCache(address: number, length: number): boolean;
}

export function loadKernel(): Kernel | undefined {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) return undefined;
  try {
    return bind((createRequire(import.meta.url)('koffi') as typeof Koffi).load(null));
  } catch {
    return undefined;
  }
}

function bind(libc: ReturnType<typeof Koffi.load>): Kernel {
  const send = libc.func('long send(int, const void *, long, int)');
  const sendfile = libc.func('long sendfile(int, int, void *, long)');
  const mmap = libc.func('long mmap(long, long, int, int, int, long)');
  const munmap = libc.func('int munmap(long, long)');
  const mincore = libc.func('int mincore(long, long, void *)');
  const offset = new BigInt64Array(1);
  let pages = Buffer.alloc(0);
  return {
    sendFile(socket, head, file, start, length) {
      const ahead = head.length > 0 ? Math.max(0, send(socket, head, head.length, MSG_MORE)) : 0;
      if (ahead < head.length) return ahead;
      offset[0] = BigInt(start);
      return ahead + Math.max(0, sendfile(socket, file, offset, length));
    },
    map(file, length) {
      const address = mmap(0, length, PROT_READ, MAP_SHARED, file, 0);
      return address === -1 ? undefined : address;
    },
    unmap: (address, length) => void munmap(address, length),
    isInPageCache(address, length) {
      if (pages.length * PAGE_BYTES < length) pages = Buffer.alloc(Math.ceil(length / PAGE_BYTES));
      return mincore(address, length, pages.fill(1)) === 0 && !pages.includes(0);
    },
  };
}
