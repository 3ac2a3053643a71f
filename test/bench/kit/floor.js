// `node floor.js PORT ORIGIN DIR`: the barest Node server that makes the edge's system calls. It knows no rule of HTTP
// and counts nothing, so what it costs over nginx is Node's doing, and what the edge costs over it is ours.
import { openSync, readSync, writeFileSync, writeSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { loadKernel } from '../../../packages/edge/dist/store/kernel.js';
import { readDirectly } from '../../../packages/edge/dist/transport/read-directly.js';

const [port, origin, dir] = process.argv.slice(2);
const LEAST_FILE_BYTES = 64 * 1024;
const LOG_BATCH_CHARS = 48 * 1024;
const kernel = loadKernel();
/** For each path, the function that answers it. */
const objects = new Map();
let log = '';

const headFor = (length) => Buffer.from(`HTTP/1.1 200 OK\r\ncontent-length: ${length}\r\n\r\n`);

function fromMemory(body) {
  const response = Buffer.concat([headFor(body.length), body]);
  return (socket) => writeSync(socket._handle.fd, response);
}

function fromFile(body) {
  const { length } = body;
  const path = join(dir, String(objects.size));
  writeFileSync(path, body);
  const [head, file] = [headFor(length), openSync(path, 'r')];
  const address = kernel.map(file, length);
  return (socket) => {
    kernel.changedAt(file);
    kernel.isInPageCache(file, address, length);
    const sent = kernel.sendFile(socket._handle.fd, head, file, 0, length) - head.length;
    if (sent === length) return;
    const rest = Buffer.allocUnsafe(length - sent);
    readSync(file, rest, 0, rest.length, sent);
    socket.write(rest);
  };
}

/** Fills the cache before the hits are measured. */
async function load(socket, path) {
  const body = Buffer.from(await (await fetch(origin + path)).arrayBuffer());
  objects.set(path, body.length < LEAST_FILE_BYTES ? fromMemory(body) : fromFile(body));
  objects.get(path)(socket);
}

function answer(socket, request) {
  const path = request.toString('latin1', 'GET '.length, request.indexOf(32, 'GET '.length));
  const send = objects.get(path);
  if (send) send(socket);
  else load(socket, path);
  log += `${Date.now()} ${path}\n`;
  if (log.length < LOG_BATCH_CHARS) return;
  writeSync(1, log);
  log = '';
}

createServer({ noDelay: true }, (socket) => {
  socket.on('error', () => {});
  readDirectly(socket, (request) => {
    try {
      answer(socket, request);
    } catch {
      socket.destroy();
    }
  });
}).listen(Number(port), '127.0.0.1');
