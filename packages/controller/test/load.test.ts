import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { serveInTurns } from '../src/api/in-turns.ts';

it('starts a crowd of requests in order over several turns, but none whose client has left', async () => {
  const [server, started] = [new EventEmitter(), []];
  serveInTurns(server, ({ id }) => started.push(id));
  const requests = Array.from({ length: 50 }, (_, id) => ({ id, destroyed: id === 20 }));
  for (const request of requests) server.emit('request', request, {});
  server.emit('connection');
  await nextTurn();
  expect(started).toEqual([0]);
  await nextTurn();
  expect(started).toHaveLength(17);
  for (const _ of requests) await nextTurn();
  expect(started).toEqual(requests.map(({ id }) => id).toSpliced(20, 1));
});
