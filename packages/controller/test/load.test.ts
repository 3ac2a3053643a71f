import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { serveInTurns } from '../src/api/in-turns.ts';

it('starts a crowd of requests in order over several turns, but none whose client has left', async () => {
  const [server, started] = [new EventEmitter(), []];
  serveInTurns(server, ({ id }) => started.push(id));
  const requests = Array.from({ length: 50 }, (_, id) => ({ id, destroyed: id === 20 }));
  for (const request of requests) server.emit('request', request, {});
  server.emit('connection', new EventEmitter());
  await nextTurn();
  expect(started).toEqual([0]);
  await nextTurn();
  expect(started).toHaveLength(17);
  for (const _ of requests) await nextTurn();
  expect(started).toEqual(requests.map(({ id }) => id).toSpliced(20, 1));
});

it('lets requests gather while many connections are open, and only then', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  const [server, started] = [new EventEmitter(), []];
  serveInTurns(server, ({ id }) => started.push(id));
  const sockets = Array.from({ length: 200 }, () => new EventEmitter());
  for (const socket of sockets) server.emit('connection', socket);
  server.emit('request', { id: 'gathered' }, {});
  await nextTurn();
  expect(started).toEqual([]);
  vi.advanceTimersByTime(10);
  expect(started).toEqual(['gathered']);

  sockets[0].emit('close');
  server.emit('request', { id: 'prompt' }, {});
  await nextTurn();
  expect(started).toEqual(['gathered', 'prompt']);
});
