// Which part of packages/edge/src may import which. Type imports count.

/** Each folder or top-level file may import only those before it. */
const LAYERS = [
  'http',
  'concurrency',
  'media',
  'store',
  'upstream',
  'fill',
  'request',
  'features',
  'cluster',
  'transport',
  'options.ts',
  'workers',
  'metrics.ts',
  'edge.ts',
  'worker-main.ts',
  'index.ts',
];

const featureOf = (path) => /^features\/([^/]+)\//.exec(path)?.[1];

/** Both paths are relative to the edge's source folder. */
export function whyNotInEdge(importer, imported) {
  const [from, to] = [importer, imported].map((path) => path.split('/')[0]);
  if (!LAYERS.includes(from)) return `${from} has no place in scripts/edge-layers.js`;
  if (LAYERS.indexOf(to) > LAYERS.indexOf(from)) return `${from} may not import ${to}, which comes after it`;
  const feature = featureOf(imported);
  if (feature && feature !== featureOf(importer) && importer !== 'features/index.ts')
    return `only features/index.ts may import the feature ${feature}`;
  if (featureOf(importer) && to === 'features' && !feature && imported !== 'features/feature.ts')
    return `a feature may not import ${imported}, which leads to the others`;
}
