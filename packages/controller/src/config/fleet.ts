// A fleet is upgraded one node at a time, so the config must suit edges of protocol 1 while they run.
import { type Config, type Heartbeat, quote, servicesBeyondProtocol1 } from '@colorcdn/core';
import { Problem } from '../problem.ts';

const MAX_NAMED = 20;

export const isOutdated = ({ protocol = 1 }: Pick<Heartbeat, 'protocol'>): boolean => protocol < 2;

export function listed(names: string[]): string {
  const rest = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : '';
  return names.slice(0, MAX_NAMED).map(quote).join(', ') + rest;
}

/** Refuses a change that would take a service from a running edge. One that it refuses already can be edited. */
export async function checkFleet(
  config: Config,
  old: Config | undefined,
  nodes: () => Promise<Heartbeat[]>,
): Promise<void> {
  const before = new Set(old && servicesBeyondProtocol1(old));
  const services = servicesBeyondProtocol1(config).filter((id) => !before.has(id));
  // Most changes end here, without reading the nodes while other changes wait for their turn.
  if (services.length === 0) return;
  const outdated = (await nodes()).filter((node) => node.state !== 'down' && isOutdated(node));
  if (outdated.length === 0) return;
  throw new Problem(
    409,
    `upgrade or stop these nodes first: ${listed(outdated.map(({ id }) => id))}. Their release has no rules, wildcard hosts, or host, headers and s3 for an origin, so they can't serve ${listed(services)}`,
  );
}
