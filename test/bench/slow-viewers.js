// Peak memory with 200 and 2,000 slow viewers, each on its own connection. They ask for files of 32 MiB from
// different offsets to the end, and then take a piece a second, of which every byte is checked. Stored files are
// shared by 2,000 viewers in such a way that they want more slices than --memory holds; other files have one viewer.
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { ask, download, inParallel } from './kit/download.js';
import { judgeFootprint } from './kit/footprint.js';
import { checkBytes, generatedPath } from './kit/generator.js';
import { connectNarrowly } from './kit/narrow-sockets.js';

const MIB = 2 ** 20;
const FILE_BYTES = 32 * MIB;
const STORED_FILES = 16;
const PIECES = 5;

const SOURCES = {
  stored: (viewer) => generatedPath('public', FILE_BYTES, viewer % STORED_FILES),
  uncached: (viewer) => generatedPath('public', FILE_BYTES, viewer),
  private: (viewer) => generatedPath('private', FILE_BYTES, viewer),
};
const WAYS = { plain: {}, 'no sendfile': { edgeFlags: { sendfile: 'off' } }, TLS: { tls: true } };
const CASES = [
  ...Object.keys(SOURCES).flatMap((source) => [
    [source, 'plain'],
    [source, 'TLS'],
  ]),
  ['stored', 'no sendfile'],
];

/** Left open, they would keep their share of the machine's TCP memory from the next case. */
const sockets = [];

/** Resolves with the function that takes the viewer's next piece. Every other one starts with a seek. */
async function startViewer(url, path, number) {
  const { port, protocol } = new URL(url);
  const socket = connectNarrowly(Number(port));
  sockets.push(socket);
  const wire = protocol === 'https:' ? connectTls({ socket, rejectUnauthorized: false }) : socket;
  let position = number % 2 ? (number * 1_299_709) % (FILE_BYTES - 4 * MIB) : 0;
  const headers = position ? { range: `bytes=${position}-` } : {};
  const pieces = (await ask(url, path, { headers, createConnection: () => wire }))[Symbol.asyncIterator]();
  return async () => {
    const { value } = await pieces.next();
    checkBytes(path, position, value);
    position += value.length;
  };
}

async function watch(edge, source, count) {
  const plainUrl = `http://${edge.flags.listen}`;
  if (source === 'stored') await inParallel(1, STORED_FILES, (at) => download(plainUrl, SOURCES.stored(at)));
  const viewers = [];
  await inParallel(32, count, async (at) =>
    viewers.push(await startViewer(edge.url, SOURCES[source](at), at)),
  );
  for (let piece = 0; piece < PIECES; piece++) {
    await Promise.all([sleep(1000), ...viewers.map((takePiece) => takePiece())]);
  }
  const held = await edge.metric('connections ');
  if (held < count) throw new Error(`the edge holds only ${held} of ${count} viewers`);
}

async function measure(memory, cases) {
  console.log('Slow viewers on large files');
  for (const [source, way] of cases) {
    const settings = { capacity: 1024 * MIB, memory: memory * MIB, ...WAYS[way] };
    for (const count of [200, 2000]) {
      await judgeFootprint(`${count} viewers, ${source}, ${way}`, settings, (edge) =>
        watch(edge, source, count),
      );
      for (const socket of sockets.splice(0)) socket.destroy();
    }
  }
}

export const rows = {
  'slow-viewers': () => measure(256, CASES.slice(0, 1)),
  'slow-viewers-all': () => measure(256, CASES),
  'slow-viewers-tight': () => measure(32, CASES),
};
