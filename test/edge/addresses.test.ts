import { expect, it } from 'vitest';
import { searchForAddresses } from '../../packages/edge/src/cluster/addresses.ts';
import { recordingLogger } from '../../packages/runtime/test/kit.ts';
import { atEnd } from '../kit/cleanup.ts';
import { until } from '../kit/until.ts';

it('finds the public addresses that DNS did not give at the start', async () => {
  const facts = { publicUrl: 'http://localhost:8080', addresses: [] };
  const search = searchForAddresses(facts, recordingLogger().logger);
  atEnd(() => search.stop());
  await until('there is an address', () => facts.addresses.length > 0);
  expect(facts.addresses).toContain('127.0.0.1');
});
