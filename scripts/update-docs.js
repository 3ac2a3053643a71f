// Writes the pages of the manual that come from the built code.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generatedPages } from './reference/pages.js';
import { root } from './workspace.js';

for (const [path, text] of Object.entries(await generatedPages())) writeFileSync(join(root, path), text);
