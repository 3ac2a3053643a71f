import { readFileSync } from 'node:fs';

const { dependencies } = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));

export default {
  workspaces: {
    // The root lists the packages' libraries for installed copies; scripts/check-dependencies.js checks them.
    '.': { ignoreDependencies: Object.keys(dependencies) },
  },
};
