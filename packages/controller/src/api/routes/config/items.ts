// Sites, links and services, one at a time.
import { type Config, idSchema, type Link, linkSchema, serviceSchema, siteSchema } from '@colorcdn/core';
import { z } from 'zod';
import { MAX_CONFIG_BYTES } from '../../../config/configuration.ts';
import type { Parts } from '../../../parts.ts';
import { Problem } from '../../../problem.ts';
import { type ApiRoute, jsonBody, route } from '../../route.ts';
import { Editor, ETAG, readersOf, reading, versioned, writing } from './editor.ts';

/** One kind of item: how a path names one, and how it goes into and out of a config. */
interface Kind<Params extends Record<string, string>, Body, Item> {
  name: 'site' | 'link' | 'service';
  path: string;
  params: z.ZodObject & z.ZodType<Params>;
  body: z.ZodType<Body>;
  item: z.ZodType<Item>;
  find(config: Config, params: Params): Item | undefined;
  put(config: Config, params: Params, body: Body): Partial<Config>;
  remove(config: Config, params: Params): Partial<Config>;
}

export function configItemRoutes(parts: Parts): ApiRoute[] {
  const editor = new Editor(parts);
  const byId = z.object({ id: idSchema });
  return [
    ...itemRoutes(editor, {
      name: 'site',
      path: '/v1/sites/{id}',
      params: byId,
      body: siteSchema.partial({ id: true }).extend({
        links: z
          .array(linkSchema)
          .max(2000)
          .optional()
          .meta({ description: 'Put along with it. A new site needs one' }),
      }),
      item: siteSchema,
      find: ({ sites }, { id }) => sites.find((site) => site.id === id),
      put: (config, { id }, { links = [], ...site }) => ({
        sites: withItem(config.sites, id, site),
        links: links.reduce(withLink, config.links),
      }),
      remove: ({ sites, links }, { id }) => ({
        sites: sites.filter((site) => site.id !== id),
        links: links.filter(({ between }) => !between.includes(id)),
      }),
    }),
    ...itemRoutes(editor, {
      name: 'link',
      path: '/v1/links/{a}/{b}',
      params: z.object({ a: idSchema, b: idSchema }),
      body: linkSchema.partial({ between: true }),
      item: linkSchema,
      // Of links that are listed twice, the cheapest counts.
      find: ({ links }, { a, b }) => links.filter(leads(a, b)).sort((x, y) => x.cost - y.cost)[0],
      put({ links }, { a, b }, { between, ...rest }) {
        const earlier = rest.oneWay ? undefined : links.find(leads(a, b));
        const link: Link = { between: between ?? earlier?.between ?? [a, b], ...rest };
        if (!leads(a, b)(link)) throw new Problem(400, `between: must be "${a}" and "${b}", as in the path`);
        return { links: withLink(links, link) };
      },
      remove: ({ links }, { a, b }) => ({ links: links.filter((link) => !leads(a, b)(link)) }),
    }),
    ...itemRoutes(editor, {
      name: 'service',
      path: '/v1/services/{id}',
      params: byId,
      body: serviceSchema.partial({ id: true }),
      item: serviceSchema,
      find: ({ services }, { id }) => services.find((service) => service.id === id),
      put: ({ services }, { id }, service) => ({ services: withItem(services, id, service) }),
      remove: ({ services }, { id }) => ({ services: services.filter((service) => service.id !== id) }),
    }),
  ];
}

function itemRoutes<Params extends Record<string, string>, Body, Item>(
  editor: Editor,
  kind: Kind<Params, Body, Item>,
): ApiRoute[] {
  const { name, path, params } = kind;
  const title = name.replace(/^./, (first) => first.toUpperCase());
  function found(config: Config, named: Params): Item {
    const item = kind.find(config, named);
    if (!item) throw new Problem(404, `there is no ${name} "${Object.values(named).join('/')}"`);
    return item;
  }
  return [
    route({
      ...reading,
      id: `get${title}`,
      path,
      openTo: readersOf(name),
      summary: `One ${name}`,
      params,
      reply: versioned(kind.item),
      handle: async (call) => found(await editor.read(call), call.params),
    }),
    route({
      ...writing,
      id: `put${title}`,
      method: 'put',
      path,
      summary: `Add or replace a ${name}`,
      params,
      body: jsonBody(name, kind.body, MAX_CONFIG_BYTES),
      reply: versioned(kind.item),
      handle: async (call) =>
        found(await editor.edit(call, (config) => kind.put(config, call.params, call.body)), call.params),
    }),
    route({
      ...writing,
      id: `remove${title}`,
      method: 'delete',
      path,
      summary: `Remove a ${name}`,
      params,
      reply: { status: 204, headers: ETAG },
      async handle(call) {
        await editor.edit(call, (config) => {
          found(config, call.params);
          return kind.remove(config, call.params);
        });
      },
    }),
  ];
}

/** In the place of the item with this id, or else at the end. */
function withItem<Item extends { id: string }>(
  items: Item[],
  id: string,
  given: Omit<Item, 'id'> & { id?: string },
) {
  if ((given.id ?? id) !== id) throw new Problem(400, `id: must be "${id}", as in the path`);
  const item = { ...given, id };
  return items.some((old) => old.id === id)
    ? items.map((old) => (old.id === id ? item : old))
    : [...items, item];
}

/** A one-way link leaves its opposite alone, so each direction can have its own cost. */
function withLink(links: Link[], link: Link): Link[] {
  const [a, b] = link.between;
  const isReplaced = (old: Link) => leads(a, b)(old) || (!link.oneWay && leads(b, a)(old));
  const at = links.findIndex(isReplaced);
  return links.filter((old) => !isReplaced(old)).toSpliced(at < 0 ? links.length : at, 0, link);
}

function leads(a: string, b: string): (link: Link) => boolean {
  return ({ between: [from, to], oneWay }) => (from === a && to === b) || (!oneWay && from === b && to === a);
}
