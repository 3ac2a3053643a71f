// Installs from conda-forge the programs that the tests need and Debian lacks, or has too old.
import { spawnSync } from 'node:child_process';
import { condaPrefix, findCommand } from './find-command.js';

const INSTALL_TIMEOUT_MS = 300_000;

/** Each program's package, and how to tell whether a copy will do. */
const PROGRAMS = {
  kubectl: { spec: 'kubernetes-client>=1.27', isUsable: hasKustomize5 },
  minio: { spec: 'minio-server' },
  helm: { spec: 'kubernetes-helm=4', isUsable: isHelm4 },
  etcd: { spec: 'etcd' },
  'kube-apiserver': { spec: 'kubernetes-server=1.34' },
};

function hasKustomize5(kubectl) {
  const { stdout } = spawnSync(kubectl, ['version', '--client'], { encoding: 'utf8' });
  return Number(/Kustomize Version: v(\d+)/.exec(stdout ?? '')?.[1]) >= 5;
}

function isHelm4(helm) {
  return spawnSync(helm, ['version', '--short'], { encoding: 'utf8' }).stdout?.startsWith('v4.');
}

function install(program, spec) {
  const args = [
    'create',
    '-qy',
    '-p',
    condaPrefix(program),
    '--override-channels',
    '-c',
    'conda-forge',
    spec,
  ];
  return spawnSync('micromamba', args, { stdio: ['ignore', 2, 2], timeout: INSTALL_TIMEOUT_MS }).status === 0;
}

for (const [program, { spec, isUsable = () => true }] of Object.entries(PROGRAMS)) {
  const path = findCommand(program);
  if ((path && isUsable(path)) || install(program, spec)) continue;
  console.error(`Some tests need ${program} (${spec}). Install it, or micromamba, which can fetch it.`);
}
