// The few Linux calls that Node lacks. Without them the edge reads and writes every byte itself.
import { fstatSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as Koffi from 'koffi';

const PROT_READ = 1;
const MAP_SHARED = 1;
/** The bytes wait for the next ones, and share their packet. */
const MSG_MORE = 0x8000;
/** The smallest page size, and so enough room for any. */
const PAGE_BYTES = 4096;
/** Called by number, since older C libraries have no name for them. */
const [SYS_STATX, SYS_CACHESTAT] = [process.arch === 'x64' ? 332 : 291, 451];
const AT_EMPTY_PATH = 0x1000;
const STATX_CTIME = 0x80;
/** Where `struct statx` has the seconds and nanoseconds of that time, in 32-bit words. */
const [CTIME_SECONDS, CTIME_NANOSECONDS] = [24, 26];

export interface Kernel {
  /**
   * Moves what the socket has room for, of `head` and then of the file, and counts both. On any error that is
   * nothing, and the next plain write will tell why.
   */
  sendFile(socket: number, head: Buffer, file: number, start: number, length: number): number;
  /** A view of a file that is never touched, but only asked about. */
  map(file: number, length: number): number | undefined;
  unmap(address: number, length: number): void;
  /** Whether the first `length` bytes of a file, which is mapped at `address`, can be read without the disk. */
  isInPageCache(file: number, address: number, length: number): boolean;
  /** The file's `ctimeMs`, without the many objects that Node makes for it. */
  changedAt(file: number): number;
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
  const statx = libc.func('long syscall(long, long, const void *, long, long, void *)');
  const cachestat = libc.func('long syscall(long, long, const void *, void *, long)');
  const [noPath, range, status] = [new Uint8Array(1), new Uint32Array(4), new Uint32Array(64)];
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
    isInPageCache(file, address, length) {
      // This is many times faster, but needs Linux 6.5, and finds no pages through an overlay file system.
      range[2] = length;
      const isCounted = cachestat(SYS_CACHESTAT, file, range, status, 0) === 0;
      if (isCounted && (status[0] as number) * PAGE_BYTES >= length) return true;
      if (pages.length * PAGE_BYTES < length) pages = Buffer.alloc(Math.ceil(length / PAGE_BYTES));
      return mincore(address, length, pages.fill(1)) === 0 && !pages.includes(0);
    },
    changedAt(file) {
      if (statx(SYS_STATX, file, noPath, AT_EMPTY_PATH, STATX_CTIME, status) !== 0)
        return fstatSync(file).ctimeMs;
      return (status[CTIME_SECONDS] as number) * 1000 + (status[CTIME_NANOSECONDS] as number) / 1e6;
    },
  };
}
