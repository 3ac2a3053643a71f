import { expect, it } from 'vitest';
import { DnsCache } from '../src/lookup.ts';

const at = (address: string) => [{ address, family: 4 }];
const failure = (code: string) => () => Promise.reject(Object.assign(new Error(code), { code }));

/** DNS gives these answers in turn. */
function finderOf(...answers) {
  const dnsCache = new DnsCache(async () => answers.shift()());
  return () => dnsCache.addressesOf('origin.test');
}

it('shares a question, and follows a name that moves', async () => {
  const find = finderOf(
    () => at('192.0.2.1'),
    () => at('192.0.2.2'),
  );
  expect(await Promise.all([find(), find()])).toEqual([at('192.0.2.1'), at('192.0.2.1')]);
  expect(await find()).toEqual(at('192.0.2.2'));
});

it('keeps the last answer while DNS fails or is silent', async () => {
  const find = finderOf(
    () => at('192.0.2.1'),
    failure('EAI_AGAIN'),
    () => new Promise(() => {}),
  );
  for (let turn = 0; turn < 3; turn++) expect(await find()).toEqual(at('192.0.2.1'));
});

it('forgets a name that is gone', async () => {
  const find = finderOf(() => at('192.0.2.1'), failure('ENOTFOUND'), failure('EAI_AGAIN'));
  await find();
  await expect(find()).rejects.toThrow('ENOTFOUND');
  await expect(find()).rejects.toThrow('EAI_AGAIN');
});
