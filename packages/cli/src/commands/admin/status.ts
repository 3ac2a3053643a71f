import type { Fields } from '../../admin-client.ts';
import { harmless } from './cells.ts';
import type { AdminCommand } from './command.ts';
import { table, type View } from './views.ts';

/** Clear of the codes that say that a command has failed, and rising with the trouble. */
const VERDICTS: Record<string, { exitCode: number; headline: string }> = {
  ok: { exitCode: 0, headline: 'Nothing is wrong.' },
  unknown: { exitCode: 10, headline: 'Nothing is known to be wrong, but not all is known.' },
  warning: { exitCode: 11, headline: 'Something needs attention.' },
  critical: { exitCode: 12, headline: 'Viewers are affected.' },
};
const UNKNOWN = { exitCode: 10, headline: 'The state is unknown.' };

const FIGURES = 'requests errors errorRate clientErrors p50Ms p95Ms';
/** Of each list. The worst come first, and --json has them all. */
const MAX_ROWS = 20;
const MAX_PAST = 5;

const verdictOf = ({ state }: Fields) => VERDICTS[String(state)] ?? UNKNOWN;
const listOf = (value: unknown): Fields[] => (Array.isArray(value) ? value : []);

const sentences = (problems: Fields[]): string[] =>
  problems.map(({ severity, message }) =>
    harmless(`${String(severity).toUpperCase().padEnd(8)}  ${message}`),
  );

const statusView: View = async (status) => {
  const lists = [status.services, status.sites, status.origins].map(listOf);
  const rows = lists.flatMap((list) => list.slice(0, MAX_ROWS));
  const unlisted = lists.flat().length - rows.length;
  const [past, history] = [listOf(status.past), listOf(status.history)];
  const sections = [
    [verdictOf(status).headline],
    [...sentences(listOf(status.problems)), status.omitted && `There are ${status.omitted} more problems.`],
    rows.length === 0 ? [] : ['The last minute:', await table('rows', `state ${FIGURES} subject`)({ rows })],
    [unlisted > 0 && `--json lists ${unlisted} more rows.`],
    past.length === 0 ? [] : ['Ended lately:', ...sentences(past.slice(0, MAX_PAST))],
    status.historyOf === undefined
      ? []
      : [`The last day of ${status.historyOf}:`, await table('history', `from ${FIGURES}`)({ history })],
  ];
  return sections
    .map((lines) => lines.filter(Boolean).join('\n'))
    .filter(Boolean)
    .join('\n\n');
};

export const STATUS_COMMAND: AdminCommand = {
  usage: 'status',
  help: 'say what is wrong now; exits with 0 if nothing, 10 if unknown, 11 on a warning, 12 if critical',
  route: 'GET /status',
  flags: {
    '--history <SUBJECT>': 'also list the last day of this row, such as service:vod, or of the total',
  },
  view: statusView,
  exitCode: (status) => verdictOf(status).exitCode,
};
