// Each controller keeps a copy of every document, and puts it back when Redis turns out to have lost it: by being
// emptied, by a failover to a replica that lagged, or by a restart from an old snapshot.
import { type Logger, Repeater } from '@colorcdn/runtime';
import {
  DOCUMENT_NAMES,
  type DocumentName,
  type Documents,
  type Freshness,
  STORE_FORMAT,
  type StoredDocument,
} from '../store.ts';
import { keyOf, type RedisLink } from './link.ts';
import { PIECE_BYTES } from './upload.ts';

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

type Transfers<Result> = Map<DocumentName, Promise<Result>>;

/** Callers share one transfer of a document, since every heartbeat notices that it is needed. */
function shared<Result>(transfers: Transfers<Result>, name: DocumentName, start: () => Promise<Result>) {
  const transfer = transfers.get(name) ?? start().finally(() => transfers.delete(name));
  transfers.set(name, transfer);
  return transfer;
}

const isLarge = (bytes: number): boolean => bytes > PIECE_BYTES;

export class RedisDocuments implements Documents {
  readonly #link: RedisLink;
  readonly #logger: Logger;
  readonly #copies = new Map<DocumentName, Copy>();
  /** Those that Redis has at some time been seen to lack. */
  readonly #missed = new Set<DocumentName>();
  readonly #downloads: Transfers<StoredDocument | undefined> = new Map();
  readonly #puttingBack: Transfers<void> = new Map();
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
    return (await this.read(name))?.stamp;
  }

  async read(name: DocumentName, freshness: Freshness = 'newest'): Promise<StoredDocument | undefined> {
    // Taken first, or a write that overtakes the question would look like a loss.
    const copy = this.#copies.get(name);
    const [stamp, revision] = await this.#link.share(`stamp ${name}`, (redis) =>
      redis.hmget(keyOf(name), 'stamp', 'revision'),
    );
    if (copy && (!stamp || Number(revision ?? 1) < copy.revision)) {
      const puttingBack = shared(this.#puttingBack, name, () => this.#putBack(name, copy));
      if (freshness === 'at-hand' && isLarge(copy.document.body.length))
        return this.#without(puttingBack, name);
      await puttingBack;
      return this.read(name, freshness);
    }
    if (!stamp) return void this.#missed.add(name);
    if (stamp === copy?.document.stamp) return copy.document;

    const size = await this.#link.share(`size ${name}`, (redis) => redis.hstrlen(keyOf(name), 'body'));
    const fetching = this.#fetch(name, stamp, size);
    const needNotWait = freshness === 'at-hand' && isLarge(size) && (copy || this.#missed.has(name));
    return needNotWait ? this.#without(fetching, name) : fetching;
  }

  async write(name: DocumentName, document: StoredDocument, replaces = ''): Promise<boolean> {
    // Spares the link a write that is bound to fail, such as the seed of each controller that starts.
    if (isLarge(document.body.length) && ((await this.stamp(name)) ?? '') !== replaces) return false;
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

  /** What is at hand while a transfer goes on. If that fails, the next round of copying says so. */
  #without(transfer: Promise<unknown>, name: DocumentName): StoredDocument | undefined {
    transfer.catch(() => {});
    return this.#copies.get(name)?.document;
  }

  /** The document with this stamp, or a later one. A download that is under way may bring an earlier one. */
  async #fetch(name: DocumentName, stamp: string, size: number): Promise<StoredDocument | undefined> {
    await this.#downloads.get(name);
    const held = this.#copies.get(name)?.document;
    return held?.stamp === stamp ? held : shared(this.#downloads, name, () => this.#download(name, size));
  }

  async #download(name: DocumentName, size: number): Promise<StoredDocument | undefined> {
    const [stamp, head, body, revision] = await this.#link[isLarge(size) ? 'bulk' : 'call']((redis) =>
      redis.hmgetBuffer(keyOf(name), 'stamp', 'head', 'body', 'revision'),
    );
    if (!stamp || !head || !body) return undefined;
    const document = { stamp: String(stamp), head: String(head), body };
    this.#keep(name, { document, revision: Number(revision ?? 1) });
    return document;
  }

  async #putBack(name: DocumentName, { document, revision }: Copy): Promise<void> {
    if (await this.#run(PUT_BACK, name, document, revision))
      this.#logger.warn(`Redis had lost the ${name} document: put this controller's copy back`);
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
