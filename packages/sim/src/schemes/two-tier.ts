// Hashing behind a local share. A node keeps what hashes to it in an LRU, and gives its local share to a TinyLFU cache
// for all else that passes. A miss at the home goes straight to the origin.
import type { CacheItem } from '@colorcdn/core';
import type { Deployment } from '../model/deployment.ts';
import { type HomeOf, homesByColor, homesOnRing } from './hashing.ts';
import { mostRequested } from './most-requested.ts';
import { enRouteToHome, homeOnly } from './routes.ts';
import type { NodeCache, Scheme } from './scheme.ts';
import { lruStore, tinyLfuStore } from './stores.ts';

const LOCAL_HASH_COLORS = 16;

export const ring = twoTier(homesOnRing);

export const ringOnly = twoTier(homesOnRing, 0);

export const hashLocal = twoTier((deployment) => {
  const coloring = { colors: LOCAL_HASH_COLORS, refine: false };
  return homesByColor(deployment, deployment.plan({ demand: [], coloring, now: 0 }));
});

function twoTier(homesOf: (deployment: Deployment) => HomeOf, fixedLocalShare?: number): Scheme {
  function layOut(deployment: Deployment) {
    const localShare = fixedLocalShare ?? deployment.localShare;
    const homeOf = homesOf(deployment);
    const nodes = deployment.nodes.map(({ capacity }, site) => {
      const local = Math.floor(localShare * capacity);
      return { local, home: capacity - local, isHome: (content: number) => homeOf(site, content) === site };
    });
    return { nodes, route: localShare > 0 ? enRouteToHome(deployment, homeOf) : homeOnly(homeOf) };
  }

  return {
    start(deployment) {
      const { nodes, route } = layOut(deployment);
      const stores = nodes.map(({ local, home, isHome }): NodeCache => {
        const [homeStore, localStore] = [lruStore(home), tinyLfuStore(local)];
        const storeOf = ({ content }: CacheItem) => (isHome(content) ? homeStore : localStore);
        return {
          touch: (slice) => storeOf(slice).touch(slice),
          admit: (slice) => storeOf(slice).admit(slice),
          has: (slice) => storeOf(slice).has(slice),
        };
      });
      return { route, stores };
    },
    settle(deployment, demand) {
      const { nodes, route } = layOut(deployment);
      const areas = nodes.map(({ local, home, isHome }) => [
        { places: home, accepts: isHome },
        { places: local, accepts: (rank: number) => !isHome(rank) },
      ]);
      return { route, routesByContent: true, holdings: mostRequested(areas, route, demand) };
    },
  };
}
