import { once } from 'node:events';
import { get } from 'node:http';
import { HOST } from './cluster.js';
import { checkBytes } from './generator.js';

/** Resolves with the response's head. `options` are those of `http.get`. */
export async function ask(url, path, { headers, ...options } = {}) {
  const { hostname, port } = new URL(url);
  const request = get({ hostname, port, path, headers: { host: HOST, ...headers }, ...options });
  const [response] = await once(
    request.on('error', () => {}),
    'response',
  );
  return response;
}

/** Fetches a generated object, and fails unless every byte is right. */
export async function download(url, path, options) {
  const response = await ask(url, path, options);
  let position = 0;
  for await (const bytes of response) {
    checkBytes(path, position, bytes);
    position += bytes.length;
  }
  if (position !== Number(path.split('/')[2])) throw new Error(`${path} ended at ${position}`);
  return response;
}

/** Calls `task` with each number below `count`, `width` at a time. */
export async function inParallel(width, count, task) {
  let next = 0;
  async function work() {
    while (next < count) await task(next++);
  }
  await Promise.all(Array.from({ length: width }, work));
}
