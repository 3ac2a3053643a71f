// On loopback the kernel buffers megabytes for each connection. That would spare the edge the waiting that a slow
// viewer causes, and thousands would use up the machine's TCP memory. Node can't set these options.
import { Socket } from 'node:net';
import koffi from 'koffi';

const [AF_INET, SOCK_STREAM, SOCK_CLOEXEC] = [2, 1, 0x80000];
/** Each option's level and name. */
const [SEND_BUFFER, RECEIVE_BUFFER, SEGMENT_SIZE] = [
  [1, 7],
  [1, 8],
  [6, 2],
];

const libc = koffi.load(null);
const socket = libc.func('int socket(int, int, int)');
const connect = libc.func('int connect(int, void *, int)');
const setsockopt = libc.func('int setsockopt(int, int, int, void *, int)');

function checked(result) {
  if (result < 0) throw new Error(`a socket call failed with errno ${koffi.errno()}`);
  return result;
}

const set = (fd, option, value) => checked(setsockopt(fd, ...option, Int32Array.of(value), 4));

export const narrowListener = (server) => set(server._handle.fd, SEND_BUFFER, 128 * 1024);

/** For a server that takes uploads slowly. */
export function narrowIntake(server) {
  set(server._handle.fd, RECEIVE_BUFFER, 32 * 1024);
  set(server._handle.fd, SEGMENT_SIZE, 1460);
}

/** A connection to a port on loopback, with Ethernet's packets and a small window. */
export function connectNarrowly(port) {
  const fd = checked(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  set(fd, RECEIVE_BUFFER, 32 * 1024);
  set(fd, SEGMENT_SIZE, 1460);
  const address = Buffer.from([AF_INET, 0, port >> 8, port & 255, 127, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0]);
  checked(connect(fd, address, address.length));
  return new Socket({ fd });
}
