import { expect } from 'vitest';
import type { Admin } from './admin.ts';

/** Waits until the usage of all time has these figures. */
export function expectUsage(admin: Admin, figures: { bytes?: number; requests?: number }, query = 'from=0') {
  return expect.poll(() => admin.get(`/v1/usage?${query}`), { timeout: 15_000 }).toMatchObject(figures);
}
