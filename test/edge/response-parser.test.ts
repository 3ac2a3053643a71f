import fc from 'fast-check';
import { expect, it } from 'vitest';
import { BodyFraming } from '../../packages/edge/src/http/body-framing.ts';
import { ResponseHeadReader } from '../../packages/edge/src/http/response-head.ts';

/** Reads a response that arrives in pieces of these sizes, in turn. */
function parse(text: string, sizes = [Infinity]) {
  const [bytes, reader, body] = [Buffer.from(text, 'latin1'), new ResponseHeadReader('GET', 200), []];
  let [head, framing] = [];
  for (let at = 0, turn = 0; at < bytes.length && !framing?.isComplete; turn++) {
    let piece = bytes.subarray(at, at + sizes[turn % sizes.length]);
    at += piece.length;
    if (!head) ({ head, rest: piece } = reader.take(piece) ?? {});
    framing ??= head && new BodyFraming(head.length);
    if (framing) body.push(framing.decode(piece).toString('latin1'));
  }
  return { ...head, body: body.join(''), isComplete: framing?.isComplete };
}

const CHUNKED = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n';

it('reads the same response wherever the network cuts it', () => {
  const chunks = fc.array(fc.string({ minLength: 1, unit: fc.constantFrom('a', '0', '\r', '\n', '\xe9') }));
  const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  const holds = fc.property(chunks, sizes, (parts, cuts) => {
    const framed = parts.map((part) => `0${part.length.toString(16)} ;x=1\r\n${part}\r\n`).join('');
    const text = `HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n${CHUNKED}${framed}0\r\nX-Sum: 1\r\n\r\n`;
    expect(parse(text, cuts)).toEqual({
      status: 200,
      headers: { 'transfer-encoding': 'Chunked' },
      length: 'chunked',
      keepsAlive: true,
      body: parts.join(''),
      isComplete: true,
    });
  });
  fc.assert(holds, { seed: 15 });
});

it.each([
  ['bare line feeds', 'HTTP/1.1 200 OK\nX: a b\nContent-Length: 2\n\nok'],
  ['no reason, after a blank line', '\r\nHTTP/1.1 200\r\nX: a b\r\nContent-Length: 2\r\n\r\nok'],
  ['a folded line', 'HTTP/1.1 200 OK\r\nX: a\r\n\t b\r\nContent-Length: 2\r\n\r\nok'],
  ['space before a colon', 'HTTP/1.1 200 OK\r\nX : a b\r\nContent-Length:2\r\n\r\nok'],
  ['its length twice', 'HTTP/1.0 200 OK\r\nX: a b\r\nContent-Length: 2\r\ncontent-length: 2\r\n\r\nok'],
])('reads a head with %s', (_, text) => {
  const right = { status: 200, headers: { x: 'a b', 'content-length': '2' }, body: 'ok', isComplete: true };
  expect(parse(text)).toMatchObject(right);
  expect(parse(text, [1])).toMatchObject(right);
});

it('lists a repeated field, whatever its name', () => {
  const { headers } = parse('HTTP/1.1 204 \r\nSet-Cookie: a\r\nset-cookie: b\r\nconstructor: c\r\n\r\n');
  expect(Object.entries(headers)).toEqual([
    ['set-cookie', ['a', 'b']],
    ['constructor', 'c'],
  ]);
});

it.each([
  ['SSH-2.0', 'no status line'],
  ['HTTP/1.1 20 OK\r\n\r\n', 'no status line'],
  ['HTTP/1.1 101 Switching Protocols\r\n\r\n', 'switches protocols'],
  [`HTTP/1.1 200 OK\r\nX: ${'a'.repeat(200)}`, 'longer than 200 bytes'],
  ['HTTP/1.1 200 OK\r\nno colon\r\n\r\n', 'has no name'],
  ['HTTP/1.1 200 OK\r\nX: a\rb\r\n\r\n', 'x has a control character'],
  ['HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 3\r\n\r\n', 'not one number'],
  ['HTTP/1.1 200 OK\r\nContent-Length: +2\r\n\r\n', 'not one number'],
  ['HTTP/1.1 200 OK\r\nContent-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n', 'both'],
  [`${CHUNKED}-1\r\n`, 'has no size'],
  [`${CHUNKED}${'f'.repeat(13)}\r\n`, 'has no size'],
  [`${CHUNKED}1\na\r\n`, 'CRLF'],
  [`${CHUNKED}1\r\nab\r\n`, 'longer than its size'],
  [`${CHUNKED}0\r\n${'X: a\r\n'.repeat(3000)}`, 'framing is too long'],
])('refuses case %#, saying why', (text, why) => {
  expect(() => parse(text)).toThrow(why);
});
