// The few Linux calls that Node lacks. Without them the resolver makes two calls for each UDP query.
import { createRequire } from 'node:module';
import type * as Koffi from 'koffi';

/** Each call returns -1 if it fails. */
export interface Kernel {
  socket(family: number, type: number): number;
  setOption(socket: number, level: number, option: number, value: number): number;
  bind(socket: number, name: Uint8Array): number;
  close(socket: number): number;
  /** Both take the location of `struct mmsghdr`s, and return how many datagrams were moved. */
  receive(socket: number, headers: number, count: number): number;
  send(socket: number, headers: number, count: number): number;
  /** Where the bytes are in this process. The caller keeps them alive. */
  locationOf(bytes: Buffer): number;
  /** Calls back once in each turn of the event loop in which there is something to read. */
  watch(socket: number, onReadable: () => void): { close(): void };
}

export function loadKernel(): Kernel | undefined {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) return undefined;
  try {
    return bind(createRequire(import.meta.url)('koffi') as typeof Koffi);
  } catch {
    return undefined;
  }
}

function bind(koffi: typeof Koffi): Kernel {
  const { poll } = koffi.node;
  const libc = koffi.load(null);
  const socket = libc.func('int socket(int, int, int)');
  const setsockopt = libc.func('int setsockopt(int, int, int, void *, int)');
  const bind = libc.func('int bind(int, void *, int)');
  const recvmmsg = libc.func('int recvmmsg(int, long, int, int, long)');
  const sendmmsg = libc.func('int sendmmsg(int, long, int, int)');
  return {
    socket: (family, type) => socket(family, type, 0),
    setOption: (socket, level, option, value) => setsockopt(socket, level, option, Int32Array.of(value), 4),
    bind: (socket, name) => bind(socket, name, name.length),
    close: libc.func('int close(int)'),
    receive: (socket, headers, count) => recvmmsg(socket, headers, count, 0, 0),
    send: (socket, headers, count) => sendmmsg(socket, headers, count, 0),
    locationOf: (bytes) => Number(koffi.address(bytes)),
    watch: (socket, onReadable) => poll(socket, { readable: true }, onReadable),
  };
}
