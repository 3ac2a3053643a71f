import { expect, test } from 'vitest';
import { chain } from '../../../test/kit/topologies.ts';
import { ENTRIES_PER_STEP, NodePlan, parseInput, parsePlanInSteps, planSchema } from '../src/index.ts';
import { planOf, setting } from './plans.ts';

const LENGTH = 4 * ENTRIES_PER_STEP;
const listOf = (entryAt) => Array.from({ length: LENGTH }, (_, at) => entryAt(at));
/** Each content has three parts, so that some lie across the end of a step. */
const PLAN = {
  ...planOf({ ...setting(chain({ id: 'a' }, { id: 'b' }), { origins: [], capacity: 1 }), demand: [] }),
  tags: ['1', '2', '3'],
  contents: listOf((at) => 2 ** 40 + Math.floor(at / 3)),
  contentTags: listOf((at) => at % 3),
  cuts: listOf(() => 0),
};

function finish(work) {
  for (let pauses = 0; ; pauses++) {
    const { done, value } = work.next();
    if (done) return { value, pauses };
  }
}

test('a plan that is read and indexed in steps answers like one that is read at once', () => {
  const { value: plan, pauses } = finish(parsePlanInSteps({ ...PLAN, unknown: 1 }, 'plan'));
  expect(plan).toEqual(PLAN);
  expect(pauses).toBeGreaterThanOrEqual(12);
  expect(finish(NodePlan.prepare(plan)).pauses).toBeGreaterThanOrEqual(4);
  const holdersIn = (view) => plan.contents.map((content, piece) => view.holdersOf({ content, piece }));
  const [stepped, whole] = [plan, PLAN].map((each) => holdersIn(new NodePlan(each, PLAN.nodes[0])));
  expect(stepped).toEqual(whole);
  expect(new Set(stepped.map(String)).size).toBe(3);
});

test.each([
  ['no object', null],
  ['another format', { ...PLAN, format: 2 }],
  ['no tags', { ...PLAN, tags: undefined }],
  ['a tag that is no mask', { ...PLAN, tags: ['1', '2', 'x'] }],
  ['a negative content', { ...PLAN, contents: PLAN.contents.with(-1, -1) }],
  ['an unknown tag', { ...PLAN, contentTags: PLAN.contentTags.with(-1, 3) }],
  ['too few tags', { ...PLAN, contentTags: PLAN.contentTags.slice(1) }],
  ['too few cuts', { ...PLAN, cuts: [] }],
  ['a cut that is text', { ...PLAN, cuts: PLAN.cuts.with(-1, '0') }],
])('a plan with %s is refused in steps as it is at once', async (_, json) => {
  const fault = await Promise.resolve()
    .then(() => parseInput(planSchema, json, 'plan'))
    .catch((error) => error);
  expect(() => finish(parsePlanInSteps(json, 'plan'))).toThrow(fault.message);
  expect(fault.message).toMatch(/^plan: /);
});
