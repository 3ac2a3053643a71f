import { setImmediate as nextTurn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { RoundRobinCursor } from '@colorcdn/core';
import { expect, it } from 'vitest';

it('follows a changing collection, and marks the end of each round', () => {
  const members = new Set(['a', 'b', 'c']);
  const cursor = new RoundRobinCursor(members, () => members.values());
  expect(cursor.next()).toBe('a');

  cursor.willDelete();
  members.delete('b');
  members.add('d');

  expect(Array.from({ length: 4 }, () => cursor.next())).toEqual(['c', 'd', undefined, 'a']);
});

it('lets go of deleted members while it stands still', async () => {
  const members = new Set<object>();
  const cursor = new RoundRobinCursor(members, () => members.values());
  const deleted: WeakRef<object>[] = [];
  for (let turn = 0; turn < 2000; turn++) {
    members.add({ turn });
    if (turn === 10) cursor.next();
    for (const oldest of [...members].slice(0, -50)) {
      deleted.push(new WeakRef(oldest));
      cursor.willDelete();
      members.delete(oldest);
    }
  }
  await nextTurn();
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();

  expect(deleted.filter((member) => member.deref()).length).toBeLessThan(100);
  expect(members).toContain(cursor.next());
});
