// Each controller keeps a copy of every document, and puts it back when Redis turns out to have lost it: by being
// emptied, by a failover to a replica that lagged, or by a restart from an old snapshot.
import { type Logger, Repeater } from '@colorcdn/runtime';
import {
  DOCUMENT_NAMES,
  type DocumentName,
  type Documents,
  STORE_FORMAT,
  type StoredDocument,
} from '../store.ts';
import { keyOf, type RedisLink } from './link.ts';

const COPY_EVERY_MS = 1000;

// A first document has revision 1, so that a seed gives way to any copy. A change has Redis's time, so that
// what is written after a loss is not undone by a controller that slept through it.
const WRITE = `
  local stamp, revision = unpack(redis.call('HMGET', KEYS[1], 'stamp', 'revision'))
  if (stamp or '') ~= ARGV[5] then return 0 end
  local time = redis.call('TIME')
  revision = stamp and math.max((revision or 1) + 1, time[1] * 1000 + math.floor(time[2] / 1000)) or 1
  redis.call('HSET', KEYS[1], 'stamp', ARGV[1], 'head', ARGV[2], 'body', ARGV[3], 'revision', revision)
  redis.call('SETNX', KEYS[2], ARGV[4])
  return revision`;

const PUT_BACK = `
  local stamp, revision = unpack(redis.call('HMGET', KEYS[1], 'stamp', 'revision'))
  if stamp and tonumber(revision or 1) >= tonumber(ARGV[5]) then return 0 end
  redis.call('HSET', KEYS[1], 'stamp', ARGV[1], 'head', ARGV[2], 'body', ARGV[3], 'revision', ARGV[5])
  redis.call('SETNX', KEYS[2], ARGV[4])
  return 1`;

interface Copy {
  document: StoredDocument;
  revision: number;
}

export class RedisDocuments implements Documents {
  readonly #link: RedisLink;
  readonly #logger: Logger;
  readonly #copies = new Map<DocumentName, Copy>();
  readonly #puttingBack = new Map<DocumentName, Promise<void>>();
  readonly #copying: Repeater;

  constructor(link: RedisLink, logger: Logger) {
    this.#link = link;
    this.#logger = logger;
    this.#copying = new Repeater(
      'copying the documents',
      logger,
      () => COPY_EVERY_MS,
      async () => {
        for (const name of DOCUMENT_NAMES) await this.read(name);
      },
    );
  }

  async stamp(name: DocumentName): Promise<string | undefined> {
    // Taken first, or a write that overtakes the question would look like a loss.
    const copy = this.#copies.get(name);
    const [stamp, revision] = await this.#link.share(`stamp ${name}`, (redis) =>
      redis.hmget(keyOf(name), 'stamp', 'revision'),
    );
    if (!copy || (stamp && Number(revision ?? 1) >= copy.revision)) return stamp ?? undefined;
    await this.#putBack(name, copy);
    return this.stamp(name);
  }

  async read(name: DocumentName): Promise<StoredDocument | undefined> {
    const wanted = await this.stamp(name);
    const copy = this.#copies.get(name)?.document;
    if (wanted === undefined) return undefined;
    if (wanted === copy?.stamp) return copy;
    const [stamp, head, body, revision] = await this.#link.call((redis) =>
      redis.hmgetBuffer(keyOf(name), 'stamp', 'head', 'body', 'revision'),
    );
    if (!stamp || !head || !body) return undefined;
    const document = { stamp: String(stamp), head: String(head), body };
    this.#keep(name, { document, revision: Number(revision ?? 1) });
    return document;
  }

  async write(name: DocumentName, document: StoredDocument, replaces = ''): Promise<boolean> {
    const revision = await this.#run(WRITE, name, document, replaces);
    if (revision > 0) this.#keep(name, { document, revision });
    return revision > 0;
  }

  close(): Promise<void> {
    return this.#copying.stop();
  }

  #keep(name: DocumentName, copy: Copy): void {
    if (copy.revision >= (this.#copies.get(name)?.revision ?? 0)) this.#copies.set(name, copy);
  }

  /** Callers share one transfer, since every heartbeat notices the loss. */
  #putBack(name: DocumentName, { document, revision }: Copy): Promise<void> {
    const transfer =
      this.#puttingBack.get(name) ??
      this.#run(PUT_BACK, name, document, revision)
        .then((written) => {
          if (written)
            this.#logger.warn(`Redis had lost the ${name} document: put this controller's copy back`);
        })
        .finally(() => this.#puttingBack.delete(name));
    this.#puttingBack.set(name, transfer);
    return transfer;
  }

  #run(lua: string, name: DocumentName, { stamp, head, body }: StoredDocument, last: string | number) {
    const args = [
      stamp,
      head,
      Buffer.from(body.buffer, body.byteOffset, body.byteLength),
      STORE_FORMAT,
      last,
    ];
    return this.#link.script<number>(lua, [keyOf(name), keyOf('format')], args);
  }
}
