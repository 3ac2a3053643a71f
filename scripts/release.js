// `npm run release`: builds the package and the chart into release/, and tries both as a user would. It publishes nothing.
import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse, parseAllDocuments } from 'yaml';
import { findCommand } from './find-command.js';
import { playDemo } from './play-demo.js';
import { readJson, report, root, run, workspacePackages } from './workspace.js';

const CHART = 'deploy/helm/colorcdn';
const EXAMPLE_VALUES = `${CHART}/examples/values.yaml`;

const { version } = readJson(join(root, 'package.json'));
const helm = findCommand('helm');
const destination = join(root, 'release');
const [packageFile, chartFile] = [`colorcdn-${version}.tgz`, `colorcdn-chart-${version}.tgz`];

const textOf = (path) => readFileSync(join(root, path), 'utf8');
const outputOf = (program, ...args) => execFileSync(program, args, { cwd: root, encoding: 'utf8' });

function obstacles() {
  const chart = parse(textOf(`${CHART}/Chart.yaml`));
  const versions = [
    ...workspacePackages().map(({ name, manifest }) => [`packages/${name}/package.json`, manifest.version]),
    [`${CHART}/Chart.yaml`, chart.version],
    [`the appVersion in ${CHART}/Chart.yaml`, chart.appVersion],
    ['the image in k8s/kustomization.yaml', parse(textOf('k8s/kustomization.yaml')).images[0].newTag],
    ['the first entry of CHANGELOG.md', /^## (\S+)/m.exec(textOf('CHANGELOG.md'))?.[1]],
  ];
  const changes = outputOf('git', 'status', '--porcelain');
  return [
    ...versions
      .filter(([, found]) => found !== version)
      .map(([place, found]) => `${place} has the version ${found}, and package.json has ${version}`),
    changes && `Commit these first, so that the release can be built again:\n${changes}`,
    !helm && 'helm is missing. `node scripts/install-conda-programs.js` installs it.',
  ].filter(Boolean);
}

/** Both tools would name their archive colorcdn-VERSION.tgz. */
function build(dir) {
  run(helm, ['lint', '--strict', '--quiet', CHART, '--values', EXAMPLE_VALUES]);
  run(helm, ['package', CHART, '--destination', dir]);
  renameSync(join(dir, packageFile), join(dir, chartFile));
  run('npm', ['pack', '--silent', '--pack-destination', dir]);
  const lineOf = (file) => `${hash('sha256', readFileSync(join(dir, file)))}  ${file}\n`;
  writeFileSync(join(dir, 'SHA256SUMS'), [packageFile, chartFile].map(lineOf).join(''));
}

async function check(dir, project) {
  run('npm', ['install', '--no-audit', '--no-fund', '--prefix', project, join(dir, packageFile)]);
  const colorcdn = join(project, 'node_modules/.bin/colorcdn');
  console.log(`The installed package's demo has played ${await playDemo(colorcdn, project)} files.`);

  const rendered = outputOf(helm, 'template', 'cdn', join(dir, chartFile), '--values', EXAMPLE_VALUES);
  const config = parseAllDocuments(rendered).find((object) => object.hasIn(['data', 'cdn.yaml']));
  writeFileSync(join(project, 'cdn.yaml'), config.getIn(['data', 'cdn.yaml']));
  run(colorcdn, ['config', 'check', join(project, 'cdn.yaml')]);
  console.log("The installed package accepts the config that the chart's example makes.");
}

report(obstacles());
const [draft, project] = [`${destination}.draft`, mkdtempSync(join(tmpdir(), 'colorcdn-release-'))];
process.on('exit', () => {
  for (const dir of [draft, project]) rmSync(dir, { recursive: true, force: true });
});
mkdirSync(draft, { recursive: true });
build(draft);
await check(draft, project);
rmSync(destination, { recursive: true, force: true });
renameSync(draft, destination);
console.log(`release/ has ${packageFile}, ${chartFile} and SHA256SUMS.`);
