import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import packet from 'dns-packet';

export function encodeQuery(name, type = 'A', { subnet, opt, ...rest } = {}) {
  const [ip, bits] = subnet?.split('/') ?? [];
  const options = subnet ? [{ code: 8, ip, sourcePrefixLength: Number(bits) }] : [];
  const additionals = subnet || opt ? [{ type: 'OPT', name: '.', options, ...opt }] : [];
  return packet.encode({ id: 77, questions: [{ name, type }], additionals, ...rest });
}

/** Sends the messages from one socket, and resolves with the first response. */
export async function exchange({ resolver }, ...messages) {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  try {
    for (const message of messages) socket.send(message, resolver.dns.port, resolver.dns.host);
    const [response] = await once(socket, 'message', { signal: AbortSignal.timeout(10_000) });
    return packet.decode(response);
  } finally {
    socket.close();
  }
}

export const ask = (cluster, ...query) => exchange(cluster, encodeQuery(...query));

export async function addresses(cluster, name, subnet, type = 'A') {
  const { answers } = await ask(cluster, name, type, { subnet });
  return answers.map(({ data }) => data).sort();
}

export async function http({ resolver }, host, path = '/', { method, headers } = {}) {
  const call = request({ ...resolver.http, path, method, headers: { host, ...headers }, agent: false }).end();
  const [response] = await once(call, 'response');
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}
