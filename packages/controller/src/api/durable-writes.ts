import type { Store } from '../store/store.ts';
import type { ApiRoute } from './route.ts';

/** Has a route that writes answer only once its write would outlast a failover of the store. */
export function withDurableWrites(route: ApiRoute, store: Pick<Store, 'durably'>): ApiRoute {
  const isDurable = route.access === 'admin' ? route.method !== 'get' : route.isSentOnce;
  return isDurable ? { ...route, handle: (call) => store.durably(() => route.handle(call)) } : route;
}
