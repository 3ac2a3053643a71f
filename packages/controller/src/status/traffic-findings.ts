// What is wrong with the requests. Each service and origin is judged alone, so none drowns in another's traffic.
import { type Config, type Outcomes, type Service, sum, WAIT_BOUNDS_MS } from '@colorcdn/core';
import { listed } from '../config/fleet.ts';
import { rowOf, TOTAL_ROW } from '../store/stats.ts';
import type { Finding } from './findings.ts';
import type { Recent } from './recent.ts';
import { addOutcomes, isLocalRow, localRow, NO_OUTCOMES, originRow, turnedAwayRow } from './rows.ts';

const SLOW_MS = 2000;
/** By then the edges of every site have reported. */
const SITE_GRACE_MS = 6000;
/** This much of a row's newest traffic is enough to show that it has recovered. */
const ENOUGH = { ms: 15_000, requests: 20 };

/** Some requests are affected. It is trouble from `least` of them, if they are that `share` of all. */
interface Symptom {
  count(outcomes: Outcomes): number;
  least: number;
  share: number;
  isCause?(cause: string): boolean;
}

const isClientError = (cause: string) => cause.startsWith('4');
const isDenial = (cause: string) => cause === '401' || cause === '403';

const ERRORS: Symptom = {
  count: ({ errors }) => errors,
  least: 3,
  share: 0.02,
  isCause: (cause) => !isClientError(cause),
};
const OUTAGE: Symptom = { ...ERRORS, share: 0.1 };
/** An origin that has failed is asked only every few seconds, if there is another. */
const SILENCE: Symptom = { ...ERRORS, least: 1, share: 1 };
const CLIENT_ERRORS: Symptom = {
  count: ({ clientErrors }) => clientErrors,
  least: 20,
  share: 0.5,
  isCause: isClientError,
};
const DENIALS: Symptom = {
  ...CLIENT_ERRORS,
  count: ({ causes }) => sum(causes.map(([cause, count]) => (isDenial(cause) ? count : 0))),
  isCause: isDenial,
};
const SLOWNESS: Symptom = {
  count: ({ waits }) => sum(waits.slice(WAIT_BOUNDS_MS.indexOf(SLOW_MS) + 1)),
  least: 5,
  share: 0.5,
};
const SLOWLY = `took over ${SLOW_MS / 1000} s to start`;

interface Evidence {
  /** Such as `200 of 245 requests (82%)`. */
  amount: string;
  /** Such as `, most often with 404`, or nothing. */
  cause: string;
  weight: number;
}

/** The last minute's slots. */
class Window {
  readonly #slots: { ageMs: number; rows: Map<string, Outcomes> }[];

  constructor(slots: Recent['slots'], clock: number) {
    this.#slots = slots.map(({ at, rows }) => ({ ageMs: clock - at, rows: new Map(rows) }));
  }

  /** The sites at which each service has had errors. */
  errorSites(): Map<string, Set<string>> {
    const sites = new Map<string, Set<string>>();
    for (const name of this.#slots.flatMap(({ rows }) => [...rows.keys()].filter(isLocalRow))) {
      const [, service = '', site = ''] = name.split(':');
      sites.set(service, (sites.get(service) ?? new Set<string>()).add(site));
    }
    return sites;
  }

  /** Looks ever further back from now, so that good traffic just before doesn't hide what has only begun. */
  find(row: string, symptom: Symptom): Evidence | undefined {
    let [outcomes, found]: [Outcomes, Outcomes?] = [NO_OUTCOMES];
    for (const { ageMs, rows } of this.#slots) {
      if (ageMs > ENOUGH.ms && outcomes.requests >= ENOUGH.requests) break;
      const more = rows.get(row);
      if (!more) continue;
      outcomes = addOutcomes(outcomes, more);
      if (shows(outcomes, symptom)) found = outcomes;
    }
    return found && evidenceOf(found, symptom);
  }

  /** Whether the other sites have lately had viewers, and well below the share of a symptom that is trouble. */
  isWellBeyond(site: string, symptom: Symptom): boolean {
    const lately = this.#slots.filter(({ ageMs }) => ageMs <= ENOUGH.ms);
    const inRow = (row: string, count: Symptom['count']) =>
      sum(lately.map(({ rows }) => count(rows.get(row) ?? NO_OUTCOMES)));
    const beyond = (count: Symptom['count']) => inRow(TOTAL_ROW, count) - inRow(rowOf('site', site), count);
    return beyond(symptom.count) < (symptom.share / 2) * beyond(({ requests }) => requests);
  }
}

/** Whether they have enough errors to be worth a look. */
export const hasErrors = (outcomes: Outcomes): boolean => shows(outcomes, ERRORS);

function shows(outcomes: Outcomes, { count, least, share }: Symptom): boolean {
  return count(outcomes) >= Math.max(least, share * outcomes.requests);
}

function evidenceOf(outcomes: Outcomes, symptom: Symptom): Evidence {
  const count = symptom.count(outcomes);
  const all = Math.max(count, outcomes.requests);
  const [cause] = outcomes.causes.find(([each]) => symptom.isCause?.(each)) ?? [];
  return {
    amount: `${count} of ${all} recent requests (${Math.round((100 * count) / all)}%)`,
    cause: cause ? `, most often with ${cause}` : '',
    weight: count,
  };
}

export function trafficFindings({ slots }: Recent, config: Config, clock: number): Finding[] {
  if (slots.length === 0) return [];
  const window = new Window(slots, clock);
  const failingSites = new Map(
    [...window.errorSites()].map(([service, sites]) => [
      service,
      [...sites].filter((site) => window.find(localRow(service, site), ERRORS)).sort(),
    ]),
  );
  const ofSites = config.sites.flatMap(({ id }) => turnedAway(window, id) ?? siteFindings(window, id));
  const ofServices = config.services.flatMap((service) => {
    const errors = serviceErrors(window, service.id, failingSites.get(service.id) ?? []);
    return [errors, ...serviceFindings(window, service.id), ...originFindings(window, service, !errors)];
  });
  return [...ofSites, ...ofServices].filter((finding) => finding !== undefined);
}

/** The worst that any of the `views` shows. Each is a row, and what to call it. */
function errorsOf(
  window: Window,
  subject: string,
  views: [row: string, name: string][],
  advice: string,
): Finding | undefined {
  for (const symptom of [OUTAGE, ERRORS]) {
    for (const [row, name] of views) {
      const evidence = window.find(row, symptom);
      if (!evidence) continue;
      const finding = warning(
        'errors',
        subject,
        evidence,
        `${name} has failed ${evidence.amount}${evidence.cause}`,
        advice,
      );
      return symptom === OUTAGE ? { ...finding, severity: 'critical' } : finding;
    }
  }
  return undefined;
}

function warning(kind: string, subject: string, { weight }: Evidence, what: string, advice: string): Finding {
  return { kind, subject, severity: 'warning', what, advice, weight };
}

function turnedAway(window: Window, site: string): Finding | undefined {
  const evidence = window.find(turnedAwayRow(site), ERRORS);
  return (
    evidence &&
    warning(
      'turned-away',
      rowOf('site', site),
      evidence,
      `site ${site} has had no room for ${evidence.weight} recent connections${evidence.cause}`,
      "Look at its edges' --max-connections, --memory and limit on open files, or add an edge.",
    )
  );
}

/** What is wrong at every site is no fault of one. */
function siteFindings(window: Window, id: string): (Finding | undefined)[] {
  const row = rowOf('site', id);
  const advice = "The other sites are well, so look at this one's edges, their logs and their links.";
  const slow = window.isWellBeyond(id, SLOWNESS) ? window.find(row, SLOWNESS) : undefined;
  return [
    window.isWellBeyond(id, ERRORS) ? errorsOf(window, row, [[row, `site ${id}`]], advice) : undefined,
    slow && warning('slow', row, slow, `${slow.amount} at site ${id} ${SLOWLY}`, advice),
  ].map((finding) => finding && { ...finding, graceMs: SITE_GRACE_MS });
}

/** A service may be well as a whole, and still fail the viewers of a small site. */
function serviceErrors(window: Window, id: string, sites: string[]): Finding | undefined {
  const row = rowOf('service', id);
  const local = sites.map((site): [string, string] => [localRow(id, site), `service ${id} at site ${site}`]);
  const where = sites.length > 0 ? ` at ${listed(sites)}` : '';
  const advice = `Look at its origins, and at "code" and "error" in the access logs of the edges${where}.`;
  return errorsOf(window, row, [[row, `service ${id}`], ...local], advice);
}

function serviceFindings(window: Window, id: string): (Finding | undefined)[] {
  const row = rowOf('service', id);
  const [refused, slow] = [CLIENT_ERRORS, SLOWNESS].map((symptom) => window.find(row, symptom));
  return [
    refused &&
      warning(
        'client-errors',
        row,
        refused,
        `service ${id} has turned down ${refused.amount}${refused.cause}`,
        "Look at the URLs in the edges' access logs, and at the service's rules, signing keys and origin path.",
      ),
    slow &&
      warning(
        'slow',
        row,
        slow,
        `${slow.amount} for service ${id} ${SLOWLY}`,
        "Look at its origins' times, and at the load of the edges.",
      ),
  ];
}

function originFindings(window: Window, service: Service, isHidden: boolean): (Finding | undefined)[] {
  return [...new Set(service.origins.map(({ url }) => url))].flatMap((url) => {
    const [row, name] = [originRow(service.id, url), `origin ${url} of service ${service.id}`];
    const failed = window.find(row, ERRORS) ?? window.find(row, SILENCE);
    const [denied, slow] = [DENIALS, SLOWNESS].map((symptom) => window.find(row, symptom));
    const check = "Look at that server, and fetch from it at an edge's host.";
    const advice = isHidden ? `Few viewers notice so far, if any. ${check}` : check;
    if (failed)
      return warning('errors', row, failed, `${name} has failed ${failed.amount}${failed.cause}`, advice);
    return [
      denied &&
        warning(
          'denied',
          row,
          denied,
          `${name} has denied ${denied.amount}${denied.cause}`,
          'Look at its headers and s3 keys in the config.',
        ),
      slow && warning('slow', row, slow, `${slow.amount} to ${name} ${SLOWLY}`, check),
    ];
  });
}
