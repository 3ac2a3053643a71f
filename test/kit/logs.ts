import { createRelayLogger } from '@colorcdn/runtime';
import { until } from './until.ts';

type Line = Record<string, unknown>;

/** The lines of JSON in `read`'s text that have a request's id, once there are `count` of them. */
export function linesFor(read: () => string, requestId: unknown, count = 1): Promise<Line[]> {
  return until(`${count} lines have the id ${requestId}`, () => {
    const whole = read().split('\n').slice(0, -1);
    const lines = whole.filter((line) => line.includes(`"requestId":"${requestId}"`));
    return lines.length >= count && lines.map((line) => JSON.parse(line));
  });
}

/** A logger that keeps its lines. */
export function keptLog() {
  let text = '';
  return {
    logger: createRelayLogger('test', 'info', (line) => {
      text += line;
    }),
    text: () => text,
    linesFor: (requestId: unknown, count?: number) => linesFor(() => text, requestId, count),
  };
}
