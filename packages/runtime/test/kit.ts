import { createServer } from 'node:http';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { ControllerClient, closeServer, formatEndpoint, listen } from '../src/index.ts';

export const ANY_PORT = { host: '127.0.0.1', port: 0 };
export const TOKEN = 'cluster-secret';

export function recordingLogger() {
  const lines = [];
  const record = (line) => lines.push(line);
  return { lines, logger: { info: record, warn: record } };
}

export async function serve(handle) {
  const server = createServer(handle);
  const endpoint = await listen(server, ANY_PORT, '--listen');
  atEnd(() => closeServer(server));
  return { server, endpoint, url: `http://${formatEndpoint(endpoint)}` };
}

/** A real client of a controller that answers as `handle` says. */
export async function clientOf(handle) {
  const { server, url } = await serve(handle);
  const client = new ControllerClient(`${url}/`, TOKEN);
  atEnd(() => client.close());
  return { server, client };
}
