// Several customers at one controller of the harness.
import { expect } from 'vitest';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { until } from '../../../test/kit/until.ts';
import { config, report } from './fixtures.ts';

export const serviceNamed = (id: string) => ({ ...config().services[0], id, hosts: [`${id}.example`] });

/** A caller with this token, at this controller. */
export function holderOf({ call }, token: string) {
  const asHolder = (method, path, body?) => call(method, path, body, { authorization: `Bearer ${token}` });
  return { token, call: asHolder, get: async (path) => (await asHolder('GET', path)).body };
}

export function customers(api) {
  let sequence = 0;
  return {
    /** Puts the service first in the config. */
    async open(service) {
      const { services = [] } = await api.get('/v1/services');
      const changed = { ...config({ reportEvery: '500ms' }), services: [service, ...services] };
      expect((await api.call('PUT', '/v1/config', changed)).status).toBe(200);
    },

    /** Reports 4 requests, and waits until the history has them. */
    async serve(service: string, { titles = 20, folder = 'films' } = {}) {
      const counts = report('a', ++sequence, titles);
      for (const count of counts.contents)
        count.content = count.content.replace('vod:/films', `${service}:/${folder}`);
      counts.services[0].service = service;
      const sentAt = Date.now();
      await api.send(counts);
      await until('the history has the report', async () => {
        const { periods } = await api.get(`/v1/stats/history?service=${service}`);
        return periods.some(({ to, requests }) => to >= sentAt && requests > 0);
      });
    },

    async tokenFor(services: string[], can = ['read', 'purge', 'prewarm']) {
      const { status, body } = await api.call('POST', '/v1/tokens', {
        name: `${services} team`,
        services,
        can,
      });
      expect(status).toBe(201);
      return { id: body.id, ...holderOf(api, body.token) };
    },

    /** Node `a` goes on beating, and applies no purge. */
    async keepNode(changes = {}) {
      await api.beat('a', changes);
      const beating = setInterval(() => api.beat('a', changes).catch(() => {}), 500);
      atEnd(() => clearInterval(beating));
    },
  };
}
