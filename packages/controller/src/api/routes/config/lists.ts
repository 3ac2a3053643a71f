// The config's lists, each as a whole.
import { type Config, linkSchema, serviceSchema, siteSchema } from '@colorcdn/core';
import { z } from 'zod';
import { MAX_CONFIG_BYTES } from '../../../config/configuration.ts';
import type { Parts } from '../../../parts.ts';
import { nextSchema, pageOf, pageQuery } from '../../paging.ts';
import { type ApiRoute, jsonBody, route } from '../../route.ts';
import { Editor, readersOf, reading, versioned, writing } from './editor.ts';

const ITEMS = { sites: siteSchema, links: linkSchema, services: serviceSchema };
type ListName = keyof typeof ITEMS;

/** So that a GET's answer can be put back, but a first page can't pass for the whole list. */
const noNextSchema = z.null('this is only one page of the list, and would drop the rest').optional();

export function configListRoutes(parts: Parts): ApiRoute[] {
  const editor = new Editor(parts);
  const links = z.array(linkSchema);
  return [
    // Every site must be joined to the others, so sites and links must be able to change in one step.
    ...listRoutes(
      editor,
      'sites',
      z.strictObject({ sites: z.array(siteSchema), links: links.optional(), next: noNextSchema }),
    ),
    ...listRoutes(editor, 'links', z.strictObject({ links, next: noNextSchema })),
    ...listRoutes(
      editor,
      'services',
      z.strictObject({ services: z.array(serviceSchema), next: noNextSchema }),
    ),
  ];
}

function listRoutes(
  editor: Editor,
  name: ListName,
  bodySchema: z.ZodType<Partial<Config> & { next?: null }>,
): ApiRoute[] {
  const path = `/v1/${name}`;
  const title = name.replace(/^./, (first) => first.toUpperCase());
  const reply = versioned<object>(z.object({ [name]: z.array(ITEMS[name]), next: nextSchema }));
  return [
    route({
      ...reading,
      id: `list${title}`,
      path,
      openTo: readersOf(name),
      summary: `The ${name}, in the config's order`,
      query: pageQuery,
      reply,
      async handle(call) {
        const { items, next } = pageOf<unknown>((await editor.read(call))[name], call.query, (_, index) => [
          index,
        ]);
        return { [name]: items, next };
      },
    }),
    route({
      ...writing,
      id: `put${title}`,
      method: 'put',
      path,
      summary: `Replace all ${name}`,
      body: jsonBody(name, bodySchema, MAX_CONFIG_BYTES),
      reply,
      async handle(call) {
        const { next, ...lists } = call.body;
        return { [name]: (await editor.edit(call, () => lists))[name], next: null };
      },
    }),
  ];
}
