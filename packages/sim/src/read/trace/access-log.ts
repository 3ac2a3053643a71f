// The log that an edge writes: JSON lines, of which those with the message "request" are requests.
import { type LogSyntax, NO_REQUEST } from './format.ts';
import { objectIn } from './prefix.ts';

const textOf = (value: unknown) => (value === undefined ? undefined : String(value));

export const accessLog: LogSyntax = {
  name: "an edge's access log",
  parser: () => (text) => {
    const entry = objectIn(text);
    if (entry?.msg === undefined) return undefined;
    const { msg, time, site, service, client, target, range, status, bytes } = entry;
    if (msg !== 'request' || site === undefined || typeof time !== 'number') return NO_REQUEST;
    if (entry.peer !== undefined) return { skipped: "a peer's request" };
    // The edge names a content only where it counts the request as demand.
    if (entry.content === undefined)
      return { skipped: 'a request that delivered nothing a cache could hold' };
    return {
      time: String(time / 1000),
      site: textOf(site),
      service: textOf(service),
      client: textOf(client),
      object: textOf(target),
      range: textOf(range),
      status: textOf(status),
      size: textOf(bytes),
    };
  },
};
