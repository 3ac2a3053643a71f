// The mistakes that only show between the parts of one service. Only what is surely a mistake is one.
import { Buffer } from 'node:buffer';
import { type Mistake, quote } from '../input/errors.ts';
import { canStartWith, literalEnds } from '../rules/glob.ts';
import { namesOfPath } from '../rules/path-names.ts';
import { matchesHost } from './hosts.ts';
import type { Rule } from './rules.ts';
import type { Origin, Service } from './service.ts';

/** They frame a request, or say which bytes it asks for, so an edge must set them itself. */
const EDGE_FIELDS =
  /^(?:connection|keep-alive|proxy-connection|te|trailer|transfer-encoding|upgrade|expect|content-length|range|if-(?:range|match|none-match|modified-since|unmodified-since)|cdn-loop|colorcdn-.*)$/;
const S3_FIELDS = ['authorization', 'x-amz-date', 'x-amz-content-sha256'];

const mistake = (message: string, ...path: PropertyKey[]): Mistake => ({ path, message });

export const under = (start: PropertyKey[], mistakes: Mistake[]): Mistake[] =>
  mistakes.map(({ path, message }) => mistake(message, ...start, ...path));

/** `allHosts` are those of every service. */
export function serviceMistakes(service: Service, allHosts: ReadonlySet<string>): Mistake[] {
  const { origins, rules = [] } = service;
  return [
    ...origins.flatMap((origin, at) =>
      under(['origins', at], [...twins(origin, origins.slice(0, at)), ...badHeaders(origin)]),
    ),
    ...rules.flatMap((rule, at) =>
      under(
        ['rules', at],
        [
          ...nothingSet(rule),
          ...foreignHosts(rule, service, allHosts),
          ...unknownOrigins(rule, origins),
          ...idleForce(rule, rules),
          ...idleRewrite(rule),
        ],
      ),
    ),
  ];
}

function twins(origin: Origin, earlier: Origin[]): Mistake[] {
  const { id, url, host } = origin;
  if (id !== undefined && earlier.some((other) => other.id === id))
    return [mistake(`${quote(id)} is listed twice`, 'id')];
  const isConfusable = (other: Origin) =>
    other.url === url &&
    other.host === host &&
    !(id && other.id) &&
    [origin, other].every(({ headers, s3 }) => headers ?? s3);
  return earlier.some(isConfusable)
    ? [mistake('has the url of an earlier origin: give both an id, so that each keeps its own secrets')]
    : [];
}

function badHeaders({ headers = {}, s3 }: Origin): Mistake[] {
  const names = Object.keys(headers).map((name) => name.toLowerCase());
  function faultOf(name: string, at: number): string | undefined {
    if (name === 'host') return 'is set by the origin\'s own key "host"';
    if (EDGE_FIELDS.test(name)) return 'is set by the edge for each request';
    if (s3 && S3_FIELDS.includes(name)) return 'is set by the signature that "s3" asks for';
    return names.indexOf(name) < at ? 'is listed twice' : undefined;
  }
  return Object.keys(headers).flatMap((name, at) => {
    const fault = faultOf(name.toLowerCase(), at);
    return fault ? mistake(fault, 'headers', name) : [];
  });
}

/** A stray "-" before its settings leaves this, and a next rule that applies to everything. */
function nothingSet({ match, ...settings }: Rule): Mistake[] {
  return Object.keys(settings).length > 0 ? [] : [mistake('sets nothing: put its settings beside "match"')];
}

function foreignHosts({ match }: Rule, { hosts }: Service, allHosts: ReadonlySet<string>): Mistake[] {
  const isTakenElsewhere = (host: string) =>
    !host.startsWith('*') && allHosts.has(host) && !hosts.includes(host);
  const overlaps = (host: string) => hosts.some((own) => matchesHost(own, host) || matchesHost(host, own));
  return (match?.hosts ?? []).flatMap((host, at) =>
    overlaps(host) && !isTakenElsewhere(host)
      ? []
      : mistake(`${quote(host)} can never match: the service has no such host`, 'match', 'hosts', at),
  );
}

function unknownOrigins({ origins: ids = [] }: Rule, origins: Origin[]): Mistake[] {
  return ids.flatMap((id, at) =>
    origins.some((origin) => origin.id === id)
      ? []
      : mistake(`the service has no origin with the id ${quote(id)}`, 'origins', at),
  );
}

function idleForce(rule: Rule, rules: Rule[]): Mistake[] {
  if (!rule.force || rules.some((other) => other.ttl && mayOverlap(rule, other))) return [];
  return [mistake('does nothing without a "ttl", here or in a rule for the same paths', 'force')];
}

const ends = new WeakMap<Rule, ReturnType<typeof literalEnds>>();

function endsOf(rule: Rule) {
  const known = ends.get(rule) ?? literalEnds(rule.match?.paths ?? ['**']);
  ends.set(rule, known);
  return known;
}

function mayOverlap(one: Rule, other: Rule): boolean {
  const [a, b] = [endsOf(one), endsOf(other)];
  return (
    (a.start.startsWith(b.start) || b.start.startsWith(a.start)) &&
    (a.end.endsWith(b.end) || b.end.endsWith(a.end))
  );
}

function idleRewrite({ match, rewrite }: Rule): Mistake[] {
  if (!rewrite || !match?.paths) return [];
  const start = namesOfPath(Buffer.from(rewrite.from).toString('latin1'));
  if (match.paths.some((glob) => canStartWith(glob, start))) return [];
  return [mistake(`none of the rule's paths can start with ${quote(rewrite.from)}`, 'rewrite', 'from')];
}
