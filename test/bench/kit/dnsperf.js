import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import packet from 'dns-packet';
import { folder, LOAD_CORE, Pinned } from './lab.js';

const OUTSTANDING = 100;
/** The shell's `times` adds the CPU that dnsperf used. */
const TIMED = ['-c', 'dnsperf "$@" && times', 'sh'];

/** A file for dnsperf. Only in its binary format can each query have a client subnet of its own. */
export function saveQueries(queries) {
  const file = join(folder('dnsperf'), 'queries');
  writeFileSync(file, Buffer.concat(queries.map((query) => packet.streamEncode(query))));
  return file;
}

/** Fails if any query is lost, or gets an error. */
export async function runDnsperf(port, file, seconds) {
  const flags = ['-s', '127.0.0.1', '-p', port, '-B', '-d', file, '-l', seconds, '-q', OUTSTANDING];
  const dnsperf = new Pinned(LOAD_CORE, 'sh', [...TIMED, ...flags.map(String)]);
  await dnsperf.ended;
  const { output } = dnsperf;
  const figure = (label) => Number(new RegExp(`${label}\\s+([\\d.]+)`).exec(output)?.[1]);
  const answers = figure('NOERROR');
  if (answers !== figure('Queries sent:')) throw new Error(`dnsperf on port ${port}:\n${output}`);
  const times = [...output.matchAll(/(\d+)m([\d.]+)s/g)];
  return {
    answers,
    perSecond: figure('Queries per second:'),
    latencyMs: 1000 * figure('Average Latency \\(s\\):'),
    responseBytes: figure(', response'),
    loadBusy: times.reduce((sum, [, minutes, rest]) => sum + 60 * minutes + Number(rest), 0) / seconds,
  };
}
