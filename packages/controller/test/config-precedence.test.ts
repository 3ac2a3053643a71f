import { expect, it } from 'vitest';
import { Precedence } from '../src/config-file/precedence.ts';

/** Controllers by name, each with a copy whose text is its digest, on a clock that the test moves. */
function fleet() {
  const running = new Map<string, { precedence: Precedence; text?: string }>();
  const applied: string[] = [];
  let choice: ReturnType<Precedence['choose']>;
  let now = 0;
  function pass(seconds: number) {
    for (const end = now + 1000 * seconds; now < end; now += 500) {
      for (const own of running.values()) {
        const isHeld = [...running.values()].some((other) => other !== own && other.text === choice?.digest);
        const next = own.precedence.choose(choice, isHeld, now);
        if (next !== choice) applied.push(next.digest);
        choice = next;
        own.precedence.observe(choice);
      }
    }
  }
  function sees(name: string, text: string, modifiedAt = now) {
    const { precedence } = running.get(name) ?? { precedence: new Precedence() };
    running.set(name, { precedence, text });
    precedence.offer({ digest: text, modifiedAt });
    pass(1);
  }
  for (const name of 'ab') sees(name, '1', 0);
  return { pass, sees, stop: (name: string) => running.delete(name), applied: () => applied.join('') };
}

it.each([
  ['a change and a revert, which the other sees late', 'a2 a1 b2 b1', '121'],
  ['two changes, which the other sees late', 'a2 a3 b2 b3', '123'],
  ['a text that the first has skipped', 'a3 b2 b3', '13'],
  ['a revert that the other sees first', 'a2 b2 b1 a1', '121'],
  ['a revert that the other never needed', 'a2 a1', '121'],
  ['a text that returns twice', 'a2 b2 a1 b1 b2 a2', '1212'],
  ['a new text that the late one sees first', 'a2 b3 a3', '123'],
])('does not flap on %s', (_, steps, expected) => {
  const { sees, pass, applied } = fleet();
  for (const [name, text] of steps.split(' ')) {
    sees(name, text);
    pass(60);
  }
  expect(applied()).toBe(expected);
});

it('passes over an old copy at a restart, and takes a new one', () => {
  const { sees, pass, stop, applied } = fleet();
  sees('a', '2');
  stop('b');
  sees('b', '1');
  pass(600);
  stop('b');
  sees('b', '3');
  expect(applied()).toBe('123');
});

it('gives a late copy time when the others have gone, and takes it in the end', () => {
  const { sees, pass, stop, applied } = fleet();
  sees('a', '2');
  for (const name of 'ab') stop(name);
  sees('b', '1', 0);
  pass(100);
  expect(applied()).toBe('12');
  pass(30);
  expect(applied()).toBe('121');
});

it('takes a revert that comes with a rolling restart, once the last old controller has gone', () => {
  const { sees, pass, stop, applied } = fleet();
  for (const name of 'ab') sees(name, '2');
  sees('c', '1');
  stop('a');
  pass(30);
  expect(applied()).toBe('12');
  stop('b');
  pass(4);
  expect(applied()).toBe('121');
});

it('keeps a new secret from a variable while the controller that brought it restarts', () => {
  const { sees, pass, stop, applied } = fleet();
  stop('a');
  sees('a', '2', 0);
  stop('a');
  pass(30);
  sees('a', '2', 0);
  pass(600);
  expect(applied()).toBe('12');
});
