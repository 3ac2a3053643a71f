/** Every feature, in the order in which their hooks run. Nothing else names one. */
export const importFeatures = () => [
  import('./rules/index.ts'),
  import('./origin-urls/index.ts'),
  import('./origin-access/index.ts'),
  import('./signing/index.ts'),
  import('./host-prefix/index.ts'),
  import('./steering/index.ts'),
  import('./compression/index.ts'),
  import('./prefetch/index.ts'),
  import('./images/index.ts'),
  import('./layers/index.ts'),
  import('./prewarm/index.ts'),
  import('./preload/index.ts'),
];
