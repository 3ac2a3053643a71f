// Follows deploy/Dockerfile without Docker: each stage is a folder, and this machine's Node is the base image.
import { existsSync } from 'node:fs';
import { chmod, cp, mkdir, readdir, readFile, rename, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join, posix, relative } from 'node:path';
import { DockerfileParser } from 'dockerfile-ast';
import ignore from 'ignore';
import { scratchDir } from '../../kit/cleanup.ts';
import { BUILD_CACHE, Job, ROOT } from '../../kit/terminal.ts';

export interface Image {
  root: string;
  workdir: string;
  env: Record<string, string>;
  user?: string;
  entrypoint: string[];
}

const CACHES = { npm_config_prefer_offline: 'true', ...BUILD_CACHE };

/** The first file of a run builds it, and leaves it in the run's temporary folder for the others. */
export async function sharedImage(): Promise<Image> {
  const record = join(tmpdir(), 'image.json');
  if (!existsSync(record)) {
    const image = await buildImage();
    const root = `${image.root}-image`;
    await rename(image.root, root);
    await writeFile(`${root}.json`, JSON.stringify({ ...image, root }));
    await rename(`${root}.json`, record);
  }
  return JSON.parse(await readFile(record, 'utf8'));
}

async function buildImage(): Promise<Image> {
  const dockerfile = DockerfileParser.parse(await readFile(join(ROOT, 'deploy/Dockerfile'), 'utf8'));
  const stages = new Map<string, Image>();
  let stage: Image;

  for (const step of dockerfile.getInstructions()) {
    const words = step.getArguments().map((argument) => argument.getValue());
    const keyword = step.getKeyword();
    if (keyword === 'FROM') {
      stage = { root: await scratchDir(), workdir: '/', env: {}, entrypoint: [] };
      stages.set(words.at(-1), stage);
      await chmod(stage.root, 0o755);
    } else if (keyword === 'WORKDIR') {
      stage.workdir = words[0];
      await mkdir(join(stage.root, stage.workdir));
    } else if (keyword === 'COPY') {
      const from = step.getFlags().find((flag) => flag.getName() === 'from');
      await copy(from && stages.get(from.getValue()), words, stage);
    } else if (keyword === 'RUN') await run(step.getArgumentsContent(), stage);
    else if (keyword === 'ENV')
      Object.assign(stage.env, Object.fromEntries(words.map((pair) => pair.split('='))));
    else if (keyword === 'USER') stage.user = words[0];
    else if (keyword === 'ENTRYPOINT') stage.entrypoint = JSON.parse(step.getArgumentsContent());
    else if (keyword !== 'CMD') throw new Error(`the tests can't follow ${keyword}`);
  }
  return stage;
}

async function run(command: string, { root, workdir, env }: Image): Promise<void> {
  if (/[\s=]\//.test(command))
    throw new Error(`an absolute path would be this machine's own: RUN ${command}`);
  await new Job(['sh', '-c', command], { cwd: join(root, workdir), env: { ...CACHES, ...env } }).output();
}

async function copy(from: Image | undefined, paths: string[], to: Image): Promise<void> {
  const target = join(to.root, posix.resolve(to.workdir, paths.at(-1)));
  const filter = from ? undefined : await contextFilter();
  const options = { recursive: true, verbatimSymlinks: true, filter };
  for (const path of paths.slice(0, -1)) {
    const source = join(from?.root ?? ROOT, path);
    const entries = (await stat(source)).isDirectory() ? await readdir(source) : undefined;
    await mkdir(target, { recursive: true });
    const files = entries?.map((entry) => join(source, entry)) ?? [source];
    await Promise.all(files.map((file) => cp(file, join(target, basename(file)), options)));
  }
}

/** Docker's patterns are Git's, but all start at the root. */
async function contextFilter() {
  const patterns = await readFile(join(ROOT, '.dockerignore'), 'utf8');
  const rules = ignore().add(patterns.replace(/^(!?)(?=[^#\n])/gm, '$1/'));
  return (path: string) => !rules.ignores(relative(ROOT, path));
}
