// Format 1 of a slice file. docs/reference/stored-formats.md has the layout.
//
// A file is written in place and never synced. Whatever a crash or the disk does to it shows in its checksums,
// which start from that of its name, so that they fit no other slice.
import { close, fstatSync, open, readv, writev } from 'node:fs';
import { basename } from 'node:path';
import { promisify } from 'node:util';
import PQueue from 'p-queue';
import { crc32 } from './crc32.ts';
import { copyHead, type Head, headSchema } from './head.ts';

const MAGIC = 'ccs1';
const CHECKED_BYTES = 16 * 1024;
const CHECKSUM_BYTES = 4;
/** The magic, then the head's length and checksum. */
const PREFIX_BYTES = 12;
const USUAL_HEAD_BYTES = 2048;
const MAX_HEAD_BYTES = 256 * 1024;
/** Enough to keep the thread pool busy. Further reads and writes wait, and hold no descriptor. */
export const MAX_OPEN_SLICE_FILES = 32;

const [openFile, readFile, writeFile] = [promisify(open), promisify(readv), promisify(writev)];
const closeFile = promisify(close);
const turns = new PQueue({ concurrency: MAX_OPEN_SLICE_FILES });

class DamageError extends Error {}

const tableBytes = (length: number): number => Math.ceil(length / CHECKED_BYTES) * CHECKSUM_BYTES;
const seedOf = (path: string): number => crc32(basename(path));

/** The checksums of `bytes`, which start at `start` in their slice. */
function checksums(path: string, bytes: Buffer, start: number): Buffer {
  const [table, seed] = [Buffer.allocUnsafe(tableBytes(bytes.length)), seedOf(path)];
  for (let at = 0; at < bytes.length; at += CHECKED_BYTES) {
    const checksum = crc32(bytes.subarray(at, at + CHECKED_BYTES), (seed + start + at) >>> 0);
    table.writeUInt32BE(checksum, tableBytes(at));
  }
  return table;
}

/** A small number, never 0, for the time of a file's last change. */
export const stampFor = (ctimeMs: number): number => 1 + (Math.round(ctimeMs * 1000) % 999_999_937);

/** An open file's status needs no disk. */
const stampOf = (file: number): number => stampFor(fstatSync(file).ctimeMs);

/** Returns the file's seal. */
export function writeSlice(path: string, body: Buffer, head: Head): Promise<number> {
  const json = Buffer.from(JSON.stringify(head));
  const prefix = Buffer.alloc(PREFIX_BYTES, MAGIC);
  prefix.writeUInt32BE(json.length, 4);
  prefix.writeUInt32BE(crc32(json, seedOf(path)), 8);
  const parts = [body, checksums(path, body, 0), prefix, json];
  return withFile(path, 'w', async (file) => {
    if ((await writeFile(file, parts, 0)).bytesWritten === totalLength(parts)) return stampOf(file);
    throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  });
}

export function readHead(path: string, length: number): Promise<Head> {
  const position = length + tableBytes(length);
  return withFile(path, 'r', async (file) => {
    const start = Buffer.alloc(USUAL_HEAD_BYTES);
    await readFile(file, [start], position);
    const size = start.readUInt32BE(4);
    if (start.toString('latin1', 0, 4) !== MAGIC || size > MAX_HEAD_BYTES) throw new DamageError('no head');
    let json = start.subarray(PREFIX_BYTES, PREFIX_BYTES + size);
    if (json.length < size) {
      json = Buffer.alloc(size);
      await readExactly(file, [json], position + PREFIX_BYTES);
    }
    if (crc32(json, seedOf(path)) !== start.readUInt32BE(8)) throw new DamageError('wrong head checksum');
    return copyHead(headSchema.parse(JSON.parse(json.toString())));
  });
}

/** Reads a whole slice into `body`, which has its length, and returns the file's seal. */
export function readSlice(path: string, body: Buffer): Promise<number> {
  const table = Buffer.allocUnsafe(tableBytes(body.length));
  return withFile(path, 'r', async (file) => {
    const stamp = stampOf(file);
    await readExactly(file, [body, table], 0);
    verify(path, body, 0, table);
    return stamp;
  });
}

/** Reads from `start` toward `end`, but no more than `limit` bytes of the file. */
export async function readPart(path: string, length: number, start: number, end: number, limit: number) {
  const first = start - (start % CHECKED_BYTES);
  const last = Math.min(length, first + limit, Math.ceil(end / CHECKED_BYTES) * CHECKED_BYTES);
  const bytes = Buffer.allocUnsafeSlow(last - first);
  const table = Buffer.allocUnsafe(tableBytes(bytes.length));
  await withFile(path, 'r', async (file) => {
    await readExactly(file, [bytes], first);
    await readExactly(file, [table], length + tableBytes(first));
  });
  verify(path, bytes, first, table);
  return bytes.subarray(start - first, end - first);
}

function verify(path: string, bytes: Buffer, start: number, table: Buffer): void {
  if (!checksums(path, bytes, start).equals(table)) throw new DamageError('wrong checksum');
}

async function readExactly(file: number, parts: Buffer[], position: number): Promise<void> {
  const { bytesRead } = await readFile(file, parts, position);
  if (bytesRead < totalLength(parts)) throw new DamageError('cut short');
}

const totalLength = (parts: Buffer[]): number => parts.reduce((sum, part) => sum + part.length, 0);

function withFile<Result>(path: string, flags: 'r' | 'w', work: (file: number) => Promise<Result>) {
  return turns.add(async () => {
    const file = await openFile(path, flags, 0o600);
    try {
      return await work(file);
    } finally {
      await closeFile(file);
    }
  });
}
