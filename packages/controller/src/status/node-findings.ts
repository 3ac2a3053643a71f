// What is wrong with the nodes and the certificates. No word here comes from a caller without a token.
import { type CertificateTerm, NODE_TIMEOUT_MS, quote, type VersionedConfig } from '@colorcdn/core';
import type { Member } from '../cluster/registry.ts';
import { listed } from '../config/fleet.ts';
import { rowOf } from '../store/stats.ts';
import { type Finding, timeOf } from './findings.ts';
import { noticeOf, type Recent, reporterOf } from './recent.ts';

/** More nodes with one fault make one problem. */
const MAX_APART = 5;
/** A change takes a second or two to reach an edge, and an edge as long to start. */
const GRACE_MS = 10_000;

interface Fault extends Pick<Finding, 'kind' | 'severity' | 'advice' | 'graceMs'> {
  /** Follows the name of one node, or `each of` several. */
  says: string;
  /** It began with the node's last heartbeat. */
  isSilent?: boolean;
}

const LOCKED_OUT: Fault = {
  kind: 'locked-out',
  severity: 'warning',
  says: 'is locked out: the controller refuses its cluster token, and so sends it no changes and no purges',
  advice: 'Compare its COLORCDN_CLUSTER_TOKEN with that of the controllers.',
  isSilent: true,
};
const DOWN: Fault = {
  kind: 'down',
  severity: 'warning',
  says: 'is down',
  advice:
    'Look at its process and its way to the controller. If it is gone for good, run colorcdn nodes remove.',
  isSilent: true,
};
const IN_REPAIR: Fault = {
  kind: 'drained',
  severity: 'notice',
  says: 'is drained and down',
  advice: 'When it is back, run colorcdn nodes undrain.',
  isSilent: true,
};
const OUTDATED: Fault = {
  kind: 'outdated',
  severity: 'warning',
  says: 'gets no viewers, since its release cannot serve the config',
  advice: 'Upgrade it.',
};
const UNREPORTED: Fault = {
  kind: 'unreported',
  severity: 'unknown',
  says: 'reports no errors, times or certificates, so its health is unknown',
  advice: 'Release 0.1.0 cannot report them: upgrade it, or read its metrics and access log.',
};
const behind = (version: number): Fault => ({
  kind: 'behind',
  severity: 'warning',
  says: `is behind on the config, and lacks version ${version}`,
  advice: 'Its log says why it cannot take that version.',
  graceMs: GRACE_MS,
});

/** The nodes that may have viewers, and tell nothing of them. A node that is locked out goes on serving. */
export function unreportedNodes(members: Member[], { reporters, refusedNodes }: Recent): Member[] {
  const [heard, refused] = [reporters, refusedNodes].map((list) => new Set(list.map(({ id }) => id)));
  return members.filter(({ id, state }) =>
    state === 'down' ? refused?.has(id) : !heard?.has(reporterOf({ role: 'edge', name: id })),
  );
}

export function nodeFindings(
  members: Member[],
  recent: Recent,
  config: VersionedConfig | undefined,
  now: number,
): Finding[] {
  const version = config?.version ?? 0;
  const unreported = new Set(unreportedNodes(members, recent));
  // An edge that is waiting for its first config calls itself down.
  const isAway = ({ state, configVersion, silentMs }: Member) =>
    state === 'down' && (configVersion > 0 || silentMs >= NODE_TIMEOUT_MS);
  const [away, present] = [members.filter(isAway), members.filter((member) => !isAway(member))];
  const gone = away.filter((member) => !unreported.has(member));
  const faults: [Fault, Member[]][] = [
    [LOCKED_OUT, away.filter((member) => unreported.has(member))],
    [DOWN, gone.filter(({ drained }) => !drained)],
    [IN_REPAIR, gone.filter(({ drained }) => drained)],
    [OUTDATED, present.filter(({ needsUpgradeFor }) => needsUpgradeFor)],
    [behind(version), present.filter(({ configVersion }) => configVersion < version)],
    [UNREPORTED, present.filter((member) => unreported.has(member))],
  ];
  return [
    ...(members.some(({ state }) => state === 'up') ? [] : [noEdge(members)]),
    ...faults.flatMap(([fault, nodes]) => findingsOf(fault, nodes, now)),
    ...strangerFindings(recent),
  ];
}

function findingsOf({ says, isSilent, ...fault }: Fault, nodes: Member[], now: number): Finding[] {
  const sinceOf = (some: Member[]) =>
    isSilent ? now - Math.max(...some.map(({ silentMs }) => silentMs)) : undefined;
  if (nodes.length > MAX_APART) {
    const what = `each of ${nodes.length} nodes (${listed(nodes.map(({ id }) => id))}) ${says}`;
    return [{ ...fault, subject: `nodes:${fault.kind}`, what, since: sinceOf(nodes), weight: nodes.length }];
  }
  return nodes.map((node) => ({
    ...fault,
    subject: rowOf('node', node.id),
    what: `node ${node.id} at site ${node.site} ${says}`,
    since: sinceOf([node]),
  }));
}

function noEdge(members: Member[]): Finding {
  const topic = { kind: 'no-edge', subject: 'nodes' };
  if (members.some(({ configVersion }) => configVersion > 0))
    return { ...topic, severity: 'critical', what: 'no edge is up', advice: 'Look at colorcdn nodes list.' };
  const advice = 'The controller needs a config, and an edge at one of its sites.';
  return { ...topic, severity: 'unknown', what: 'no edge has joined', advice };
}

/** Anybody can cause this, so it is no more than a notice. */
function strangerFindings({ strangers }: Recent): Finding[] {
  if (strangers.length === 0) return [];
  const addresses = strangers.map(({ id }) => id).sort();
  return [
    {
      kind: 'wrong-token',
      subject: 'controller',
      severity: 'notice',
      what: `calls with a wrong cluster token come from ${addresses.join(', ')}`,
      advice: 'If a resolver or a new edge of yours is there, look at its COLORCDN_CLUSTER_TOKEN.',
    },
  ];
}

/** One for each certificate, however many processes have it. */
export function certificateFindings({ reporters }: Recent, now: number): Finding[] {
  const ending = new Map<string, { certificate: CertificateTerm; holders: string[] }>();
  for (const { id, certificates } of reporters) {
    for (const certificate of certificates) {
      const subject = `certificate:${certificate.name}:${certificate.validTo}`;
      const entry = ending.get(subject) ?? { certificate, holders: [] };
      entry.holders.push(id);
      ending.set(subject, entry);
    }
  }
  return [...ending].map(([subject, { certificate, holders }]) => {
    const { name, validTo } = certificate;
    const which = `certificate ${quote(name)} of ${listed(holders.sort())}`;
    const common = { subject, advice: 'Renew it, or remove it if another has taken its place.' };
    if (validTo <= now)
      return {
        ...common,
        kind: 'expired',
        severity: 'critical',
        since: validTo,
        what: `${which} has expired`,
      };
    const what = `${which} is near its end, which is at ${timeOf(validTo, now)}`;
    return { ...common, kind: 'expiring', severity: 'warning', since: noticeOf(certificate), what };
  });
}
