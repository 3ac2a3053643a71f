// The life of an admin command: make the request, follow its pages or its job, print.
import { writeFile } from 'node:fs/promises';
import { InputError, messageOf } from '@colorcdn/core';
import { errorCode, readTrust } from '@colorcdn/runtime';
import { AdminClient, type AdminRequest, type Fields } from '../../admin-client.ts';
import { Failure, printWarning } from '../../failure.ts';
import { readToken } from '../../input/flags.ts';
import { printNotes } from '../../input/notes.ts';
import { parseId } from '../../input/values.ts';
import { harmless } from './cells.ts';
import type { AdminCommand, Input } from './command.ts';
import { endOfJob } from './jobs.ts';
import { details, json } from './views.ts';

const MAX_PAGE = 1000;
const MAX_JOB_CALL_MS = 30_000;
/** The first that is set counts. */
const TOKEN_VARIABLES = ['COLORCDN_ADMIN_TOKEN', 'COLORCDN_READ_TOKEN', 'COLORCDN_LIMITED_TOKEN'] as const;

interface Settings {
  controller: string;
  ca?: string;
  timeout: number;
  json?: boolean;
  limit: number;
  ifMatch?: number;
  wait?: boolean;
  output?: string;
  csv?: boolean;
}

export async function run(command: AdminCommand, input: Input, settings: Settings): Promise<void> {
  const { controller, timeout, limit, wait, output } = settings;
  const callMs = command.job ? Math.min(timeout, MAX_JOB_CALL_MS) : timeout;
  const { list } = command;
  const warned = new Set<string>();
  const client = new AdminClient(controller, chooseToken(), {
    timeoutMs: callMs,
    trust: await readTrust(settings.ca),
    onWarning(warning) {
      if (!warned.has(warning)) printWarning(warning);
      warned.add(warning);
    },
  });
  const answers = [];
  for (const each of command.split?.(input) ?? [input]) {
    const request = await requestOf(command, each, settings);
    answers.push(await (list ? readPages(client, request, list.key, limit) : client.send(request)));
  }
  const deadline = performance.now() + timeout;
  const replies: Fields[] = [];
  for (const { reply } of answers)
    replies.push(wait ? await endOfJob(client, String(reply.id), deadline) : reply);
  const reply = replies.length > 1 ? { jobs: replies } : (replies[0] as Fields);
  if (output !== undefined) return save(output, JSON.stringify(reply));
  const view = settings.json ? json : settings.csv ? command.csv : command.view;
  print(await (view ?? details)(reply, answers[0]?.version));
  if (command.exitCode) process.exitCode = command.exitCode(reply);
  if (reply.next) printNotes({ notes: [`there are more than these ${limit}; raise --limit`] });
  const failed = wait && replies.find(({ state }) => state === 'failed');
  if (failed) throw new Failure('job failed', `job ${failed.id} failed: ${failed.error}`);
}

function chooseToken(): string {
  const variable = TOKEN_VARIABLES.find((name) => process.env[name]);
  if (variable) return readToken(variable);
  throw new InputError(
    "set COLORCDN_ADMIN_TOKEN, COLORCDN_READ_TOKEN or COLORCDN_LIMITED_TOKEN to the controller's token",
  );
}

async function requestOf(command: AdminCommand, input: Input, { ifMatch }: Settings): Promise<AdminRequest> {
  const [method = '', template = ''] = command.route.split(' ');
  const others = Object.entries(input).filter(([name]) => !template.includes(`{${name}}`));
  return {
    method,
    // An id can't be "..", or anything else that would lead to another route.
    path: template.replace(/\{(\w+)\}/g, (_, name) => parseId(String(input[name]), name)),
    query: method === 'GET' ? Object.fromEntries(others) : undefined,
    body: await command.body?.(input),
    headers: { 'if-match': ifMatch === undefined ? undefined : `"${ifMatch}"`, ...command.headers?.() },
  };
}

async function readPages(client: AdminClient, request: AdminRequest, key: string, limit: number) {
  const items: unknown[] = [];
  for (let after: unknown; ; ) {
    const query = { ...request.query, limit: Math.min(MAX_PAGE, limit - items.length), after };
    const { reply, version } = await client.send({ ...request, query });
    const page = [reply[key] ?? []].flat();
    items.push(...page);
    after = reply.next;
    if (!after || page.length === 0 || items.length >= limit)
      return { reply: { ...reply, [key]: items } as Fields, version };
  }
}

async function save(path: string, text: string): Promise<void> {
  await writeFile(path, `${text}\n`, { flag: 'wx', mode: 0o600, flush: true }).catch((cause) => {
    const problem = errorCode(cause) === 'EEXIST' ? 'it exists already' : messageOf(cause);
    throw new InputError(`${path}: cannot be written: ${problem}`);
  });
}

function print(text: string): void {
  // A reader such as `head` may have had enough.
  process.stdout.on('error', (error) => {
    if (errorCode(error) !== 'EPIPE') throw error;
  });
  process.stdout.write(`${text.split('\n').map(harmless).join('\n')}\n`);
}
