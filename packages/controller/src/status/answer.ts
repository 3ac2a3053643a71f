// The answer of GET /v1/status.
import { type Config, idSchema, type Outcomes } from '@colorcdn/core';
import { z } from 'zod';
import type { Member } from '../cluster/registry.ts';
import { rowOf, TOTAL_ROW } from '../store/stats.ts';
import { pastProblemSchema, problemSchema, type StatusProblem } from './findings.ts';
import { unreportedNodes } from './node-findings.ts';
import { pointSchema } from './periods.ts';
import type { Recent } from './recent.ts';
import { figuresOf, figuresSchema, originRow, sumRows } from './rows.ts';
import { hasErrors } from './traffic-findings.ts';

const ROW_STATES = ['critical', 'warning', 'errors', 'unknown', 'ok', 'idle'] as const;

const rowSchema = figuresSchema.extend({
  subject: z.string().meta({ description: 'Its name in a problem, and in ?history=' }),
  state: z.enum(ROW_STATES),
});

export const statusSchema = z.object({
  at: z.number(),
  state: z.enum(ROW_STATES).exclude(['errors', 'idle']).meta({ description: 'That of the worst problem' }),
  problems: z.array(problemSchema).meta({ description: 'What is wrong now, the worst first' }),
  omitted: z.int().meta({ description: 'How many more problems there are' }),
  total: figuresSchema.meta({ description: 'Of the last minute, as are the next three' }),
  services: z.array(rowSchema.extend({ id: idSchema })),
  sites: z.array(rowSchema.extend({ id: idSchema })),
  origins: z.array(rowSchema.extend({ service: idSchema, url: z.string() })),
  past: z.array(pastProblemSchema).meta({ description: 'Problems that ended within a day, newest first' }),
  historyOf: z.string().optional().meta({ description: 'The subject that was asked for, if any' }),
  history: z.array(pointSchema).meta({ description: 'A day in periods of five minutes, oldest first' }),
});

export type StatusAnswer = z.output<typeof statusSchema>;
type Row = z.output<typeof rowSchema>;

/** `problems` has the worst first. */
export function stateOf(problems: StatusProblem[]): StatusAnswer['state'] {
  const worst = problems[0]?.severity;
  return worst === undefined || worst === 'notice' ? 'ok' : worst;
}

/** A row is unknown if a node that doesn't report may have some of its requests. Each list has the worst first. */
export function tablesOf(
  recent: Recent,
  problems: StatusProblem[],
  members: Member[],
  config: Config | undefined,
) {
  const sums = sumRows(recent.slots.flatMap(({ rows }) => rows));
  const unreported = new Set(unreportedNodes(members, recent).map(({ site }) => site));
  const states = new Map(problems.toReversed().map((problem) => [problem.subject, stateOf([problem])]));
  const row = (subject: string, isUnknown = unreported.size > 0): Row => {
    const outcomes = sums.get(subject);
    return {
      subject,
      state: states.get(subject) ?? blamelessState(outcomes, isUnknown),
      ...figuresOf(outcomes),
    };
  };
  const { services = [], sites = [] } = config ?? {};
  const withEdges = new Set(members.map(({ site }) => site));
  return {
    total: figuresOf(sums.get(TOTAL_ROW)),
    services: services.map(({ id }) => ({ id, ...row(rowOf('service', id)) })).sort(worstFirst),
    sites: sites
      .filter(({ id }) => withEdges.has(id))
      .map(({ id }) => ({ id, ...row(rowOf('site', id), unreported.has(id)) }))
      .sort(worstFirst),
    origins: services
      .flatMap(({ id: service, origins }) =>
        [...new Set(origins.map(({ url }) => url))].map((url) => ({
          service,
          url,
          ...row(originRow(service, url)),
        })),
      )
      .sort(worstFirst),
  };
}

/** Of a row that no problem names. Its errors may be another's fault, or have just ended. */
function blamelessState(outcomes: Outcomes | undefined, isUnknown: boolean): Row['state'] {
  if (outcomes && hasErrors(outcomes)) return 'errors';
  if (isUnknown) return 'unknown';
  return outcomes ? 'ok' : 'idle';
}

const worstFirst = (a: Row, b: Row): number =>
  ROW_STATES.indexOf(a.state) - ROW_STATES.indexOf(b.state) || b.errorRate - a.errorRate;
