import { readFileSync } from 'node:fs';

const { dependencies } = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));

export default {
  ignoreBinaries: ['openssl', 'apt-get', 'micromamba', 'mount', 'umount', 'redis-cli', 'taskset'],
  // Loaded by path, and by the kind of each Kubernetes object.
  ignoreFiles: ['test/deploy/kit/lookup.cjs', 'test/promises/kit/tell-metrics.cjs'],
  ignoreDependencies: ['kubernetes-models'],
  workspaces: {
    // The root lists the packages' libraries for installed copies; scripts/check-dependencies.js checks them.
    // Its tests import the workspaces.
    '.': {
      entry: ['test/fuzz/{worker,faulty-targets}.js', 'test/bench/kit/floor{,-miss}.js'],
      // The released edge, which tests run beside ours, needs undici.
      ignoreDependencies: [...Object.keys(dependencies), /^@colorcdn\//, 'undici'],
    },
    // The browser loads these scripts, and gets hls.js from the server beside them.
    'packages/controller': {
      entry: ['assets/page/{page,screen}.js', 'src/worker/main.ts'],
      ignoreUnresolved: ['./hls.js'],
    },
    // A worker's process and the features' threads start here, and the features' entries are imported from a list.
    'packages/edge': {
      entry: ['src/{worker,concurrency/offload}-main.ts', 'src/features/*/{index,*-main}.ts'],
    },
    'packages/cli': { entry: ['assets/player/player.js'], ignoreUnresolved: ['./hls.js'] },
  },
};
