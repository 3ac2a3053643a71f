// A finding is something that is wrong at this moment. An incident follows it from when it began until it ends.
import { z } from 'zod';

/** The worst first. */
const SEVERITIES = ['critical', 'warning', 'unknown', 'notice'] as const;

const MAX_OPEN = 200;
const MAX_PAST = 100;
const KEEP_PAST_MS = 24 * 3600_000;
/** What comes back so soon has not ended. */
const RELAPSE_MS = 60_000;

const topic = {
  kind: z.string().meta({ description: 'Such as errors, slow, down, locked-out or expiring' }),
  subject: z.string().meta({ description: 'Such as service:vod, site:tokyo or node:tokyo-1' }),
  severity: z.enum(SEVERITIES),
  since: z.number(),
};

export const problemSchema = z.object({ ...topic, message: z.string() });
export const pastProblemSchema = problemSchema.extend({ until: z.number() });

/** It keeps the words of its worst moment. */
export const incidentSchema = z.object({
  ...topic,
  what: z.string(),
  weight: z.number(),
  isShown: z.boolean(),
  until: z.number().optional(),
});

export type StatusProblem = z.output<typeof problemSchema>;
type Incident = z.output<typeof incidentSchema>;

export interface Finding extends Omit<StatusProblem, 'since' | 'message'> {
  /** A clause that names the subject, to follow "Since 12:00,". */
  what: string;
  /** A sentence on what to look at. */
  advice: string;
  /** How bad it is, among findings of its kind and severity. */
  weight?: number;
  /** When it began, if that is known. */
  since?: number;
  /** It is no problem until it has lasted this long. */
  graceMs?: number;
}

/** A node that turns out to be locked out has not stopped being down. */
const keyOf = ({ kind, subject }: Finding | Incident): string =>
  `${kind === 'locked-out' ? 'down' : kind} ${subject}`;
const rankOf = ({ severity }: Finding | Incident): number => SEVERITIES.indexOf(severity);
const worstFirst = (a: Finding | Incident, b: Finding | Incident): number =>
  rankOf(a) - rankOf(b) || (b.weight ?? 0) - (a.weight ?? 0);

/**
 * Opens an incident for each new finding, and closes those that have none. The open ones come first, and then the
 * others by how lately they ended. `omitted` findings got no room.
 */
export function follow(old: Incident[], findings: Finding[], now: number) {
  const lately = old.filter(({ until = now }) => now - until <= RELAPSE_MS);
  const latest = new Map(lately.toReversed().map((incident) => [keyOf(incident), incident]));
  const ended = new Set(old);
  const open: Incident[] = [];
  const problems: StatusProblem[] = [];
  for (const finding of findings.toSorted(worstFirst).slice(0, MAX_OPEN)) {
    const { kind, subject, severity, what, advice, weight = 0, graceMs = 0 } = finding;
    const found = latest.get(keyOf(finding));
    const before = graceMs > 0 && found?.until !== undefined ? undefined : found;
    if (before) ended.delete(before);
    const since = before?.since ?? finding.since ?? now;
    const isShown = graceMs === 0 || now - since >= graceMs;
    const worst = before && worstFirst(before, finding) < 0 ? before : { severity, what, weight };
    open.push({
      kind,
      subject,
      since,
      isShown,
      severity: worst.severity,
      what: worst.what,
      weight: worst.weight,
    });
    if (isShown)
      problems.push({
        kind,
        subject,
        severity,
        since,
        message: `Since ${timeOf(since, now)}, ${what}. ${advice}`,
      });
  }
  const past = [...ended]
    .filter(({ isShown, severity }) => isShown && (severity === 'critical' || severity === 'warning'))
    .map((incident) => ({ ...incident, until: incident.until ?? now }))
    .filter(({ until }) => now - until <= KEEP_PAST_MS)
    .slice(0, MAX_PAST);
  return { incidents: [...open, ...past], problems, omitted: Math.max(0, findings.length - MAX_OPEN) };
}

/** Newest first. */
export function pastProblems(incidents: Incident[], now: number): z.output<typeof pastProblemSchema>[] {
  return incidents.flatMap(({ kind, subject, severity, since, until, what }) => {
    if (until === undefined) return [];
    const message = `From ${timeOf(since, now)} to ${timeOf(until, now)}. At its worst: ${what}.`;
    return [{ kind, subject, severity, since, until, message }];
  });
}

/** With the date, unless that is today's. */
export function timeOf(time: number, now: number): string {
  const [day, clock = ''] = new Date(time).toISOString().split('T');
  const isToday = new Date(now).toISOString().startsWith(`${day}T`);
  return `${isToday ? '' : `${day} `}${clock.slice(0, 8)} UTC`;
}
