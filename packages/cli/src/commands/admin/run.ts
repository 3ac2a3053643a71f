// The life of an admin command: make the request, follow its pages or its job, print.
import { writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, messageOf } from '@colorcdn/core';
import { errorCode, readTrust } from '@colorcdn/runtime';
import { AdminClient, type AdminRequest, type Fields } from '../../admin-client.ts';
import { Failure } from '../../failure.ts';
import { readToken } from '../../input/flags.ts';
import { printNotes } from '../../input/notes.ts';
import { parseId } from '../../input/values.ts';
import { harmless } from './cells.ts';
import type { AdminCommand, Input } from './command.ts';
import { details, json } from './views.ts';

const MAX_PAGE = 1000;
const POLL_EVERY_MS = 250;
const MAX_JOB_CALL_MS = 30_000;

interface Settings {
  controller: string;
  ca?: string;
  timeout: number;
  json?: boolean;
  limit: number;
  ifMatch?: number;
  wait?: boolean;
  output?: string;
}

export async function run(command: AdminCommand, input: Input, settings: Settings): Promise<void> {
  const { controller, timeout, limit, wait, output } = settings;
  const callMs = command.job ? Math.min(timeout, MAX_JOB_CALL_MS) : timeout;
  const client = new AdminClient(controller, chooseToken(), {
    timeoutMs: callMs,
    trust: await readTrust(settings.ca),
  });
  const request = await requestOf(command, input, settings);
  const answer = await (command.list
    ? readPages(client, request, command.list.key, limit)
    : client.send(request));
  const reply: Fields = wait ? await endOfJob(client, String(answer.reply.id), timeout) : answer.reply;
  if (output !== undefined) return save(output, JSON.stringify(reply));
  print(await (settings.json ? json : (command.view ?? details))(reply, answer.version));
  if (reply.next) printNotes({ notes: [`there are more than these ${limit}; raise --limit`] });
  if (wait && reply.state === 'failed')
    throw new Failure('job failed', `job ${reply.id} failed: ${reply.error}`);
}

function chooseToken(): string {
  const isReader = !process.env.COLORCDN_ADMIN_TOKEN && process.env.COLORCDN_READ_TOKEN;
  const variable = isReader ? 'COLORCDN_READ_TOKEN' : 'COLORCDN_ADMIN_TOKEN';
  if (process.env[variable]) return readToken(variable);
  throw new InputError("set COLORCDN_ADMIN_TOKEN, or COLORCDN_READ_TOKEN, to the controller's token");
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

/** A job outlives its controller, so the wait outlasts a controller that is away. */
async function endOfJob(client: AdminClient, id: string, timeoutMs: number): Promise<Fields> {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    const job = await client.job(id).catch((error) => {
      if (error instanceof Failure && error.kind === 'unavailable') return { state: error.message };
      throw error;
    });
    if (job.state === 'done' || job.state === 'failed') return job;
    if (performance.now() >= deadline) {
      throw new Failure(
        'job unfinished',
        `job ${id} has not ended (${job.state}); go on with: colorcdn jobs get ${id} --wait`,
      );
    }
    await sleep(POLL_EVERY_MS);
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
