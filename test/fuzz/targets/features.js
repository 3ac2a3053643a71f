import { existsSync } from 'node:fs';

const EDGE = new URL('../../../packages/edge/', import.meta.url);

/** The exports of one of a feature's modules, or none in an edge that was built without the feature. */
export async function ofFeature(feature, module) {
  if (!existsSync(new URL(`src/features/${feature}`, EDGE))) return {};
  return import(new URL(`dist/features/${feature}/${module}.js`, EDGE).href);
}
