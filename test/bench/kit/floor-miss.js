// `node floor-miss.js PORT ORIGIN DIR SIZE CAPACITY`: the floor for stored misses. Each request's body is read straight
// into a buffer that is used again, checksummed, written to a new file and sent. Past CAPACITY, the oldest file goes.
import { close, open, unlink, writev } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { crc32 } from '../../../packages/edge/dist/store/crc32.js';

const [port, origin, dir, size, capacity] = process.argv.slice(2);
const HEAD_ROOM = 1024;
const CHECKED_BYTES = 16 * 1024;
const head = Buffer.from(`HTTP/1.1 200 OK\r\ncontent-length: ${size}\r\n\r\n`);
const idle = [];
let files = 0;

function store(body, done) {
  const table = Buffer.allocUnsafe(4 * Math.ceil(body.length / CHECKED_BYTES));
  for (let at = 0; at < body.length; at += CHECKED_BYTES)
    table.writeUInt32BE(crc32(body.subarray(at, at + CHECKED_BYTES)), (4 * at) / CHECKED_BYTES);
  const oldest = files - Math.floor(capacity / size);
  if (oldest >= 0) unlink(join(dir, String(oldest)), () => {});
  open(join(dir, String(files++)), 'w', (_, file) => writev(file, [body, table], () => close(file, done)));
}

/** A connection to the origin, with its buffer. Returns a function that fetches a path for a viewer. */
function newFetcher() {
  const buffer = Buffer.allocUnsafeSlow(Number(size) + HEAD_ROOM);
  let [filled, viewer] = [0, undefined];
  function onRead(length) {
    filled += length;
    const body = buffer.subarray(buffer.indexOf('\r\n\r\n') + 4, filled);
    if (body.length < size) return;
    filled = 0;
    store(body, () => {
      viewer.cork();
      viewer.write(head);
      viewer.write(body, () => idle.push(fetchFor));
      viewer.uncork();
    });
  }
  const onread = { buffer: () => buffer.subarray(filled), callback: onRead };
  const socket = connect({ host: '127.0.0.1', port: new URL(origin).port, onread });
  socket.on('close', () => idle.splice(idle.indexOf(fetchFor), 1));
  function fetchFor(client, path) {
    viewer = client;
    socket.write(`GET ${path} HTTP/1.1\r\nhost: origin\r\n\r\n`);
  }
  return fetchFor;
}

createServer({ noDelay: true }, (socket) => {
  socket.on('error', () => {});
  socket.on('data', (request) => {
    const path = request.toString('latin1', 'GET '.length, request.indexOf(32, 'GET '.length));
    (idle.pop() ?? newFetcher())(socket, path);
  });
}).listen(Number(port), '127.0.0.1');
