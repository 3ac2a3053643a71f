import type { IncomingMessage } from 'node:http';
import {
  durationMs,
  type Edge,
  isHttpsUrl,
  MAX_SPARE_PATHWAYS,
  NO_CLONES,
  parseAddress,
  STEERING_PATH,
} from '@colorcdn/core';
import type { Forwarding } from '@colorcdn/runtime';
import type { Router } from '../router.ts';
import { byPriority } from './pathway-priority.ts';
import { answerOtherMethod, type Reply, refusal } from './reply.ts';

/** How many edges a manifest lists beyond those that the playlist has. */
const MAX_CLONES = 2;

/** Answers a player's request for a steering manifest. HLS and DASH share the format. */
export function steer(request: IncomingMessage, viewer: Forwarding, router: Router): Reply {
  const { routing } = router;
  const other = answerOtherMethod(request);
  if (other) return other;
  if (!routing) return refusal('not-ready', 'the resolver has no config yet');
  const [service, search] = (request.url ?? '').slice(STEERING_PATH.length).split('?');
  const steering = routing.services.find(({ id }) => id === service)?.steering;
  // 410 tells a player to stop asking.
  if (!steering) return refusal('no-steering', 'no service with this id has steering');

  const query = new URLSearchParams(search);
  const ids = query.get('edges')?.split(',', 1 + MAX_SPARE_PATHWAYS) ?? [];
  if (!ids[0]) return refusal('bad-request', 'edges: must list the pathways of the playlist');
  // An edge writes a playlist's pathways with the scheme of the steering URL.
  const kind = isHttpsUrl(steering.url) ? 'httpsEdges' : 'edges';
  const edges = router[kind];
  const written = edges.filter(({ id }) => ids.includes(id));
  if (written.length === 0)
    return refusal('no-edge', `none of these edges ${kind === 'edges' ? 'is registered' : 'serves HTTPS'}`);

  const { site } = routing.clients.locate(parseAddress(viewer.client));
  const player = { current: currentPathway(query) ?? ids[0], costTo: routing.costsFrom(site) };
  // The first pathway keeps the playlist's relative URLs, which on another host might name no service.
  const baseOf = (edge: Edge) => written.find((base) => base.id !== ids[0] && differInHostAlone(base, edge));
  const others = [...edges.filter(({ id }) => id === player.current), ...routing[kind].choiceFor(site).edges];
  const mayClone = !query.has(NO_CLONES.name, NO_CLONES.value);
  const clonable = others.filter((edge) => mayClone && !ids.includes(edge.id) && baseOf(edge));
  const ranked = byPriority([...written, ...clonable], player);
  const clones = ranked.filter((edge) => clonable.includes(edge)).slice(0, MAX_CLONES);
  const manifest = {
    VERSION: 1,
    TTL: Math.round(durationMs(steering.ttl) / 1000),
    'PATHWAY-PRIORITY': ranked
      .filter((edge) => written.includes(edge) || clones.includes(edge))
      .map(({ id }) => id),
    'PATHWAY-CLONES': clones.length > 0 ? clones.map((edge) => cloneOf(edge, baseOf(edge))) : undefined,
  };
  return { status: 200, headers: { 'content-type': 'application/json' }, text: JSON.stringify(manifest) };
}

function cloneOf({ id, publicUrl }: Edge, base: Edge | undefined) {
  return { 'BASE-ID': base?.id, ID: id, 'URI-REPLACEMENT': { HOST: new URL(publicUrl).hostname } };
}

/** A DASH player lists, in quotes, each pathway that it has used since it last asked. */
function currentPathway(query: URLSearchParams): string | undefined {
  return (query.get('_HLS_pathway') ?? query.get('_DASH_pathway'))?.replaceAll('"', '').split(',').at(-1);
}

/** A clone replaces the host name and nothing else. */
function differInHostAlone(base: Edge, edge: Edge): boolean {
  const [a, b] = [new URL(base.publicUrl), new URL(edge.publicUrl)];
  return a.protocol === b.protocol && a.port === b.port && a.pathname === b.pathname;
}
