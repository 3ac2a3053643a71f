import { z } from 'zod';
import { listOf, StoredList } from '../documents/stored-list.ts';
import type { Documents, StoredDocument } from '../store/store.ts';

/** Of the admin token and the config file, and again of all that limited tokens have done. */
const MAX_ENTRIES = 2000;
/** Counted apart, so that callers without the admin token can't push an admin's entries out. */
const MAX_DENIED_ENTRIES = 200;

const MAX_TEXT_LENGTH = 300;

/** That of a change which a followed config file made. */
export const FILE_ACTION = 'followConfig';

export const auditEntrySchema = z.object({
  id: z.string(),
  seq: z.int().meta({ description: 'Rises with each entry' }),
  at: z.number(),
  token: z
    .enum(['admin', 'read', 'limited', 'file', 'none'])
    .meta({ description: '"file" is a followed config file, and "none" a missing or wrong token' }),
  tokenId: z.string().optional().meta({ description: 'Of a limited token' }),
  tokenName: z.string().optional(),
  address: z.string().meta({ description: 'Of the connection' }),
  forwardedFor: z.string().optional().meta({ description: 'X-Forwarded-For, as sent and unchecked' }),
  action: z.string().meta({ description: "The route's operationId" }),
  method: z.string(),
  path: z.string(),
  status: z.int(),
  detail: z.string().optional().meta({ description: 'What was done, or why it was refused' }),
});

type Entry = z.output<typeof auditEntrySchema>;
export type AuditEvent = Omit<Entry, 'seq'>;

export const clipped = (text: string): string =>
  text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text;

/** Who changed what. Events wait in memory until a flush finds the store, and share its write. */
export class Audit {
  readonly #list;
  #waiting: AuditEvent[] = [];

  constructor(documents: Documents) {
    this.#list = new StoredList(documents, 'audit', auditEntrySchema);
  }

  record(event: AuditEvent): void {
    // Release 0.1.0 can't read a log that holds "limited" or "file", so in the store only other fields say so.
    const token = event.token === 'limited' || event.token === 'file' ? 'none' : event.token;
    this.#waiting = newest([...this.#waiting, { ...event, token }]);
  }

  async flush(): Promise<void> {
    if (this.#waiting.length === 0) return;
    let saved = new Set<AuditEvent>();
    await this.#list.update((entries) => {
      saved = new Set(this.#waiting);
      // A write that timed out may have gone through.
      const known = new Set(entries.map(({ id }) => id));
      const events = this.#waiting.filter(({ id }) => !known.has(id));
      if (events.length === 0) return entries;
      const first = (entries.at(-1)?.seq ?? 0) + 1;
      return newest([...entries, ...events.map((event, index) => ({ ...event, seq: first + index }))]);
    });
    this.#waiting = this.#waiting.filter((event) => !saved.has(event));
  }

  /** Adds the entries that another store's log has and this one lacks, each in its place by time. */
  merge(other: StoredDocument): Promise<void> {
    const theirs = listOf(other, auditEntrySchema, 'the imported audit log');
    return this.#list.update((entries) => {
      const known = new Set(entries.map(({ id }) => id));
      const added = theirs.filter(({ id }) => !known.has(id));
      if (added.length === 0) return entries;
      const all = [...added, ...entries].sort((a, b) => a.at - b.at);
      const first = Math.min(...all.map(({ seq }) => seq));
      return newest(all.map((entry, index) => ({ ...entry, seq: first + index })));
    });
  }

  async entries(): Promise<readonly Entry[]> {
    await this.flush();
    return (await this.#list.entries()).map((entry) => ({ ...entry, token: tokenOf(entry) }));
  }
}

function tokenOf({ token, tokenId, action }: AuditEvent): Entry['token'] {
  if (action === FILE_ACTION) return 'file';
  return tokenId ? 'limited' : token;
}

function groupOf(event: AuditEvent) {
  const token = tokenOf(event);
  if (token === 'admin' || token === 'file') return 'admin';
  return token === 'limited' && event.status < 400 ? 'limited' : 'denied';
}

function newest<Kept extends AuditEvent>(events: Kept[]): Kept[] {
  const room = { admin: MAX_ENTRIES, limited: MAX_ENTRIES, denied: MAX_DENIED_ENTRIES };
  return events
    .toReversed()
    .filter((event) => room[groupOf(event)]-- > 0)
    .reverse();
}
