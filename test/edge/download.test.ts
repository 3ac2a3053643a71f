import { randomBytes } from 'node:crypto';
import { beforeAll, expect, it } from 'vitest';
import type { Download } from '../../packages/edge/src/upstream/download.ts';
import { recycle } from '../../packages/edge/src/upstream/read-buffers.ts';
import { UpstreamServer } from '../../packages/edge/src/upstream/server.ts';
import { atEnd } from '../kit/cleanup.ts';
import { file, type Script, ScriptedOrigin } from '../kit/scripted-origin.ts';

let origin: ScriptedOrigin;
let server: UpstreamServer;

beforeAll(async () => {
  origin = await ScriptedOrigin.start();
  server = new UpstreamServer(origin.url, 32 * 1024, undefined);
  atEnd(() => server.cutOff());
});

const download = (script: Script) => server.request({ method: 'GET', path: origin.add('a.ts', script).path });

/** So that one read of the socket holds many chunks. */
function inPieces(body: Buffer): Script {
  return (_, response) => {
    for (let at = 0; at < body.length; at += 10_000) response.write(body.subarray(at, at + 10_000));
    response.end();
  };
}

async function readAll(from: Download, keep: (chunk: Buffer) => Buffer | Promise<Buffer>) {
  const chunks = [];
  for (let chunk = await from.read(); chunk; chunk = await from.read()) chunks.push(await keep(chunk));
  return Buffer.concat(chunks);
}

async function copyAndRecycle(chunk: Buffer) {
  const copy = Buffer.from(chunk);
  recycle(chunk);
  await new Promise(setImmediate);
  return copy;
}

it('never reads over bytes that are still wanted', async () => {
  const ways = [file, inPieces].flatMap((script) =>
    [copyAndRecycle, copyAndRecycle, (chunk: Buffer) => chunk].map((keep) => ({ script, keep })),
  );
  const results = ways.map(async ({ script, keep }) => {
    const body = randomBytes(2 * 2 ** 20);
    return body.equals(await readAll(await download(script(body)), keep));
  });
  expect(await Promise.all(results)).not.toContain(false);
});

it('skips an interim response, and gives what came of a body before it fails', async () => {
  const cut = await download((_, response) => {
    response.writeEarlyHints({ link: '</b.ts>; rel=preload' });
    response.writeHead(200, { 'content-length': 9 }).write('some', () => response.destroy());
  });
  let closes = 0;
  cut.onClose = () => closes++;
  expect([cut.status, String(await cut.read())]).toEqual([200, 'some']);
  await expect(cut.read()).rejects.toThrow();
  cut.close();
  expect(closes).toBe(1);
});
