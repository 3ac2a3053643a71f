// The native format of Squid, which Traffic Server writes too.
import type { LogSyntax } from './format.ts';

const ENTRY = /^\s*(\d{9,13}(?:\.\d+)?)\s+-?\d+\s+(\S+)\s+\w+\/(\d{3})\s+(\d+)\s+(\S+)\s+(\S+)\s/;

export const squidLog: LogSyntax = {
  name: "a log in Squid's native format",
  parser: () => (text) => {
    const entry = ENTRY.exec(text);
    if (!entry) return undefined;
    const [, time, client, status, size, method, object] = entry;
    return { time, client, status, size, method, object };
  },
};
