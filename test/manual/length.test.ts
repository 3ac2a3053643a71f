import { expect, it } from 'vitest';
import { PAGES, textOf } from './pages.ts';

// Words are counted as `wc -w` does. What few readers need belongs in the reference.
it('keeps Start, Operate and Features under 12,000 words', () => {
  const pages = PAGES.filter((page) => /^docs\/(?:start|operate|features)\//.test(page));
  expect(pages).toContain('docs/start/tutorial.md');
  expect(pages.flatMap((page) => textOf(page).match(/\S+/g)).length).toBeLessThan(12_000);
});
