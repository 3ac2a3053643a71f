// DNS over UDP with one system call to read a batch of queries, and one to send their responses.
import { parseAddress } from '@colorcdn/core';
import type { Endpoint } from '@colorcdn/runtime';
import type { Listener } from '../listener.ts';
import { Datagram, MMSGHDR_BYTES } from './datagram.ts';
import type { Kernel } from './kernel.ts';
import type { Respond } from './protocol.ts';
import { AF_INET, AF_INET6, writeName } from './socket-name.ts';
import { RECEIVE_BUFFER_BYTES } from './udp.ts';

/** A turn of the event loop takes one batch, so a flood leaves time for timers, TCP and health checks. */
const BATCH_SIZE = 64;

const [SOCK_DGRAM, SOCK_NONBLOCK, SOCK_CLOEXEC] = [2, 0x800, 0x80000];
const [SOL_SOCKET, SO_RCVBUF] = [1, 8];
const [SOL_IP, IP_PKTINFO] = [0, 8];
const [SOL_IPV6, IPV6_RECVPKTINFO] = [41, 49];

/** Returns nothing if it can't listen, and leaves it to the plain listener to succeed or tell why not. */
export function listenUdpInBatches(
  kernel: Kernel,
  endpoint: Endpoint,
  respond: Respond,
): Listener | undefined {
  const socket = openSocket(kernel, endpoint);
  if (socket === undefined) return undefined;
  const batch = new Batch(kernel, socket);
  const watch = kernel.watch(socket, () => batch.answer(respond));
  const close = async () => {
    watch.close();
    kernel.close(socket);
  };
  return { endpoint, close };
}

function openSocket(kernel: Kernel, { host, port }: Endpoint): number | undefined {
  const address = parseAddress(host);
  const isIpv4 = address.length === 4;
  const socket = kernel.socket(isIpv4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC);
  if (socket < 0) return undefined;
  kernel.setOption(socket, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_BYTES);
  if (address.every((byte) => byte === 0)) {
    kernel.setOption(socket, isIpv4 ? SOL_IP : SOL_IPV6, isIpv4 ? IP_PKTINFO : IPV6_RECVPKTINFO, 1);
  }
  if (kernel.bind(socket, writeName(address, port)) === 0) return socket;
  kernel.close(socket);
  return undefined;
}

class Batch {
  readonly #kernel: Kernel;
  readonly #socket: number;
  readonly #headers = Buffer.alloc(BATCH_SIZE * MMSGHDR_BYTES);
  readonly #location: number;
  readonly #datagrams: Datagram[];

  constructor(kernel: Kernel, socket: number) {
    this.#kernel = kernel;
    this.#socket = socket;
    this.#location = kernel.locationOf(this.#headers);
    this.#datagrams = Array.from(
      { length: BATCH_SIZE },
      (_, at) => new Datagram(kernel, new DataView(this.#headers.buffer, at * MMSGHDR_BYTES, MMSGHDR_BYTES)),
    );
  }

  answer(respond: Respond): void {
    const count = this.#kernel.receive(this.#socket, this.#location, BATCH_SIZE);
    const received = this.#datagrams.slice(0, Math.max(count, 0));
    let unsent = 0;
    for (const [at, datagram] of received.entries()) {
      const response = respond(datagram.query, datagram.source, 'udp');
      if (response) datagram.setResponse(response);
      else {
        this.#send(unsent, at);
        unsent = at + 1;
      }
    }
    this.#send(unsent, received.length);
    for (const datagram of received) datagram.clear();
  }

  /** A response that the kernel refuses, for want of room or a route, is lost as on the network. The rest go on. */
  #send(start: number, end: number): void {
    for (let at = start; at < end; ) {
      at += Math.max(1, this.#kernel.send(this.#socket, this.#location + at * MMSGHDR_BYTES, end - at));
    }
  }
}
