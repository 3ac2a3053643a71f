import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, it } from 'vitest';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { closeServer, formatEndpoint, listen, Metrics, matchesSecret, startOps } from '../src/index.ts';
import { ANY_PORT, serve } from './kit.ts';

it('names the flag and the address of a taken port', async () => {
  const { endpoint } = await serve(() => {});
  await expect(listen(createServer(), endpoint, '--ops')).rejects.toThrow(
    `--ops: cannot listen on 127.0.0.1:${endpoint.port}: the port is already in use`,
  );
  expect(formatEndpoint({ host: '::1', port: 80 })).toBe('[::1]:80');
});

describe('a closing server', () => {
  async function closeDuringRequest(graceMs) {
    const { server, url } = await serve(() => {});
    const answer = fetch(url).then((response) => response.text());
    const [, response] = await once(server, 'request');
    return { answer, response, closed: closeServer(server, graceMs) };
  }

  it('lets a request finish, and does not wait for its idle connection', async () => {
    const { answer, response, closed } = await closeDuringRequest(60_000);
    response.end('whole');
    expect(await answer).toBe('whole');
    await closed;
  });

  it('cuts off a request that outlasts the grace', async () => {
    const { answer, closed } = await closeDuringRequest(10);
    await expect(answer).rejects.toThrow('fetch failed');
    await closed;
  });
});

describe('the ops listener', () => {
  async function start(metrics, whyNotReady) {
    const ops = await startOps(ANY_PORT, metrics, whyNotReady);
    atEnd(ops.close);
    return async (path) => {
      const response = await fetch(`http://${formatEndpoint(ops.endpoint)}${path}`);
      return [response.status, await response.text()];
    };
  }

  it('is healthy before it is ready, and says why', async () => {
    const reasons = ['no config yet'];
    const get = await start(new Metrics(), () => reasons.pop());
    expect(await get('/healthz?verbose')).toEqual([200, 'ok\n']);
    expect(await get('/readyz')).toEqual([503, 'no config yet\n']);
    expect(await get('/readyz')).toEqual([200, 'ready\n']);
    expect((await get('/'))[0]).toBe(404);
  });

  it('reads metrics afresh at each scrape, and outlives one that cannot be read', async () => {
    const metrics = new Metrics();
    const values = [3, -1, 5];
    metrics.counter('hits_total', 'Hits.', ['area'], () => [[{ area: 'colored' }, values.shift()]]);
    const get = await start(metrics, () => undefined);
    expect((await get('/metrics'))[1]).toContain('hits_total{area="colored"} 3\n');
    expect((await get('/metrics'))[0]).toBe(500);
    expect((await get('/metrics'))[1]).toContain('hits_total{area="colored"} 5\n');
  });
});

it('matches only the very secret, whatever the length of a guess', () => {
  const guesses = ['secret', 'secreT', 'secre', 'secrets', 'secreé', ''];
  expect(guesses.filter((guess) => matchesSecret(guess, 'secret'))).toEqual(['secret']);
});
