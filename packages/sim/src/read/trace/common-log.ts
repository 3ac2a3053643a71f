// The common and combined log formats of Apache, nginx and Varnish, with or without a virtual host in front.
import { quote } from '@colorcdn/core';
import { fieldReader, type TraceFormat } from './format.ts';
import { timeReader } from './times.ts';

const ENTRY =
  /^\s*(?:(\S+)\s+)??(\S+)\s+\S+\s+\S+\s+\[([^\]]+)\]\s+"((?:[^"\\]|\\.)*)"\s+(\d{3})\s+(\d{1,15}|-)(?:\s|$)/;

export const isCommonLog = (head: string[]): boolean => head.some((text) => ENTRY.test(text));

export function commonLog(head: string[]): TraceFormat {
  const entries = head.map((text) => ENTRY.exec(text)).filter((entry) => entry !== null);
  const firstLine = head.findIndex((text) => ENTRY.test(text)) + 1;

  return {
    name: 'common or combined',
    hasSizes: true,
    reader(diagnostics) {
      const timeOf = fieldReader('time', timeReader(entries.map((entry) => entry[3] ?? '')), diagnostics);
      return {
        read(text, line) {
          if (text.trim() === '') return undefined;
          if (text.startsWith('#')) return void diagnostics.note('skipped a # comment', line);
          if (line < firstLine) return void diagnostics.note('skipped a line above the log', line);
          const entry = ENTRY.exec(text);
          if (!entry)
            throw diagnostics.error(`${quote(text)} is not in the common or combined log format`, line);
          const [, host = '', client = '', date = '', request = '', status, bytes] = entry;
          const [method, target] = request.split(' ');
          const [time, size] = [timeOf(date, line), Number(bytes)];
          if (method !== 'GET' || !target || (status !== '200' && status !== '206') || !(size > 0)) {
            return void diagnostics.note(
              'skipped a request that is not a GET with a 200 or 206 and a body',
              line,
            );
          }
          return {
            time,
            target,
            host: host.replace(/:\d+$/, '') || undefined,
            client,
            status: Number(status),
            bytes: size,
          };
        },
      };
    },
  };
}
