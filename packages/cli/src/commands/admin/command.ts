import type { AdminRequest, Fields } from '../../admin-client.ts';
import type { View } from './views.ts';

/** A command's arguments and its own flags, by name. */
export type Input = Record<string, string | string[] | boolean | undefined>;

/** An admin command is declared once. Its help, its request and its output follow from that. */
export interface AdminCommand {
  /** Such as `nodes drain <id>`. */
  usage: string;
  help: string;
  /** After `/v1`. Names in braces are filled from the input, and a GET's other input is its query. */
  route: `${'GET' | 'PUT' | 'POST' | 'DELETE'} /${string}`;
  /** Each flag, and its help. `input/repeated-flags.ts` tells how to let one be repeated. */
  flags?: Record<string, string>;
  /** For a command that starts a job for each of several things: the input of each. */
  split?(input: Input): Input[];
  body?(input: Input): unknown;
  headers?(): AdminRequest['headers'];
  /** The reply's key for a list that comes in pages, and how many items are shown if that is not all. */
  list?: { key: string; limit?: number };
  /** Takes --if-match. */
  changesConfig?: boolean;
  /** Takes --dry-run, which sends the same body to a route that changes nothing. */
  dryRun?: Pick<AdminCommand, 'route' | 'view'>;
  /** Answers with a job, and takes --wait. */
  job?: boolean;
  /** Takes --output, which puts the reply's JSON in a file. */
  saves?: boolean;
  /** Takes --csv, which prints this in place of the `view`. */
  csv?: View;
  /** By default, each of the reply's fields. */
  view?: View;
  /** For a command whose answer is a verdict. */
  exitCode?(reply: Fields): number;
}

/** Text that is no number stays text, for the controller to refuse by name. */
export function numberIn(text: Input[string]): unknown {
  return typeof text === 'string' && /^-?\d+(?:\.\d+)?$/.test(text) ? Number(text) : text;
}
