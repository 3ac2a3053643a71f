// The schemes that follow a plan, made of the parts that the controller and the edges run.

import {
  type ContentDemand,
  CountBatch,
  contentId,
  Demand,
  type NodePlan,
  type Plan,
  type PlanInput,
  sum,
} from '@colorcdn/core';
import type { CatalogObject, SliceRead } from '../model/catalog.ts';
import { type Deployment, SERVICE } from '../model/deployment.ts';
import { EdgeStore } from './edge-store.ts';
import { alongPlan, enRoute } from './routes.ts';
import type { Caches, KnownDemand, Layout, LookupPath, Planned, Scheme } from './scheme.ts';

/** Known shares become counts so large that the planner takes none of them for chance. */
const KNOWN_REQUESTS = 1e9;

interface Variant {
  refine: boolean;
  routing: NonNullable<PlanInput['routing']>;
}

export function colored(variant: Variant): Scheme {
  return {
    start: (deployment) => new PlannedCaches(deployment, variant),
    settle: (deployment, demand) => plannedLayout(deployment, variant, demand),
  };
}

function routeOf(deployment: Deployment, views: readonly NodePlan[], { routing }: Variant): LookupPath {
  return alongPlan(deployment, views, routing === 'color' ? 'holder' : 'origin');
}

function plannedLayout(deployment: Deployment, variant: Variant, { ranks, sites }: KnownDemand): Layout {
  const demand = ranks.map((share, rank): ContentDemand => {
    const requests = share * KNOWN_REQUESTS;
    const bytes = deployment.nodes.map(({ id }, site) => [id, requests * (sites[site] as number)]);
    return {
      content: `${SERVICE.id}:/${rank + 1}`,
      size: 1,
      requests,
      bytesByNode: Object.fromEntries(bytes),
    };
  });
  const { refine, routing } = variant;
  const plan = deployment.plan({ demand, routing, coloring: { refine, lruShare: 0 }, now: 0 });
  const views = deployment.viewsOf(plan);
  const holdings = demand.map(({ content }) => {
    const piece = { content: contentId(content), piece: 0 };
    const holders = [...views.keys()].filter((site) => views[site]?.claimOn(piece).kind === 'tagged');
    return { piece, holders };
  });
  return {
    route: routeOf(deployment, views, variant),
    routeOfUnheld: refine ? undefined : enRoute(deployment),
    holdings,
    plan,
    observedShares: sharesOf(demand),
  };
}

/** Edges that count their viewers' requests, and a controller that plans from those counts alone. */
class PlannedCaches implements Caches {
  readonly planner = this;
  readonly stores: EdgeStore[];
  route: LookupPath;
  readonly #deployment: Deployment;
  readonly #variant: Variant;
  readonly #batches: CountBatch[];
  readonly #demand = new Demand();
  #planned: ContentDemand[] = [];
  #plan: Plan;

  constructor(deployment: Deployment, variant: Variant) {
    this.#deployment = deployment;
    this.#variant = variant;
    this.#batches = deployment.nodes.map(() => new CountBatch());
    this.#plan = this.#replan(undefined, 0);
    const views = deployment.viewsOf(this.#plan);
    const { eviction } = deployment.coloring;
    this.route = routeOf(deployment, views, variant);
    this.stores = deployment.nodes.map(
      ({ capacity }, site) => new EdgeStore(capacity, eviction, views[site] as NodePlan),
    );
  }

  count(
    viewer: number,
    { content, position, size: fileSize }: CatalogObject,
    reads: readonly SliceRead[],
  ): void {
    const batch = this.#batches[viewer] as CountBatch;
    batch.add(
      content,
      reads.reduce((total, { bytes }) => total + bytes, 0),
    );
    for (const { index, slice, bytes } of reads) {
      batch.addSlice(content, slice.piece, slice.size);
      batch.addPosition(content, position, { index, bytes, size: slice.size, fileSize });
    }
  }

  recolor(now: number): void {
    const { nodes } = this.#deployment;
    for (const [site, { id }] of nodes.entries()) this.#demand.add(id, this.#batches[site]?.take() ?? []);
    this.#planned = this.#demand.contents();
    this.#plan = this.#replan(this.#plan, now);
    this.#demand.decay();
    const views = this.#deployment.viewsOf(this.#plan);
    for (const [site, view] of views.entries()) this.stores[site]?.replan(view);
    this.route = routeOf(this.#deployment, views, this.#variant);
  }

  latest(): Planned {
    return { plan: this.#plan, observedShares: sharesOf(this.#planned) };
  }

  #replan(previous: Plan | undefined, now: number): Plan {
    const { refine, routing } = this.#variant;
    return this.#deployment.plan({ demand: this.#planned, previous, routing, coloring: { refine }, now });
  }
}

function sharesOf(demand: readonly ContentDemand[]): number[] {
  const deliveries = demand.map(({ size, bytesByNode }) => sum(Object.values(bytesByNode)) / size);
  const total = sum(deliveries);
  return deliveries.map((count) => count / total).sort((a, b) => b - a);
}
