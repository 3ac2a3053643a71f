// Which part of a package's source may import which. Type imports count.

const words = (text) => text.trim().split(/\s+/);

/** Each folder or top-level file may import only those before it. */
const LAYERS = {
  edge: words(`
    http concurrency media store upstream fill request features cluster transport options.ts workers metrics.ts
    edge.ts worker-main.ts index.ts`),
  controller: words(`
    problem.ts store documents threads config usage cluster planning insight tokens acme config-file status
    parts.ts metrics.ts prewarm backup worker background api controller.ts index.ts`),
  resolver: words('listener.ts geo cluster dns router.ts metrics.ts nameserver http resolver.ts index.ts'),
  sim: words('inputs.ts generate read model schemes run report paper index.ts'),
  cli: words('failure.ts shutdown.ts input admin-client.ts sim demo rollout commands program.ts index.ts'),
};

/** A thread's calls are typed by the functions that its worker runs. */
const isExcused = (importer, imported) =>
  importer === 'threads/thread.ts' && imported === 'worker/operations.ts';

const featureOf = (path) => /^features\/([^/]+)\//.exec(path)?.[1];

/** Both paths are relative to the package's source folder. */
export function whyNotWithin(name, importer, imported) {
  const layers = LAYERS[name];
  if (!layers || isExcused(importer, imported)) return undefined;
  const [from, to] = [importer, imported].map((path) => path.split('/')[0]);
  if (!layers.includes(from)) return `${from} has no place in scripts/layers.js`;
  if (layers.indexOf(to) > layers.indexOf(from)) return `${from} may not import ${to}, which comes after it`;
  const feature = featureOf(imported);
  if (feature && feature !== featureOf(importer) && importer !== 'features/index.ts')
    return `only features/index.ts may import the feature ${feature}`;
  if (featureOf(importer) && to === 'features' && !feature && imported !== 'features/feature.ts')
    return `a feature may not import ${imported}, which leads to the others`;
}
