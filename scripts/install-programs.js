// Installs the system programs that the tests need, as root with apt; otherwise prints the line that does.
import { spawnSync } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { findCommand } from './find-command.js';

/** Each program's Debian package. */
const PACKAGES = {
  'redis-server': 'redis-server',
  ffmpeg: 'ffmpeg',
  chromium: 'chromium',
  dig: 'bind9-dnsutils',
  promtool: 'prometheus',
  nginx: 'nginx',
  'ngx_rtmp_module.so': 'libnginx-mod-rtmp',
  'ngx_stream_module.so': 'libnginx-mod-stream',
  varnishd: 'varnish',
  varnishncsa: 'varnish',
  pebble: 'pebble',
  unbound: 'unbound',
  setpriv: 'util-linux',
  'systemd-analyze': 'systemd',
};

const OTHER_NAMES = { chromium: ['chromium-browser', 'google-chrome'] };
const NGINX_MODULES = '/usr/lib/nginx/modules';

/** While this exits with 101, Debian's packages don't start their services. */
const SERVICE_POLICY = '/usr/sbin/policy-rc.d';

function aptGet(...args) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  const options = ['-qq', '-o', 'DPkg::Lock::Timeout=120'];
  return spawnSync('apt-get', [...options, ...args], { env, stdio: ['ignore', 2, 2] }).status === 0;
}

function withoutStartingServices(install) {
  if (existsSync(SERVICE_POLICY)) return install();
  // Ctrl-C ends apt alone, so that the policy is still taken away.
  process.on('SIGINT', () => process.exit(130));
  writeFileSync(SERVICE_POLICY, '#!/bin/sh\nexit 101\n', { mode: 0o755 });
  try {
    return install();
  } finally {
    rmSync(SERVICE_POLICY);
  }
}

function install(packages) {
  console.error(`Installing ${packages.join(', ')} for the tests`);
  // One unreachable source fails the update, yet the others may well have the packages.
  aptGet('update');
  return withoutStartingServices(() => aptGet('install', '-y', '--no-install-recommends', ...packages));
}

const isInstalled = (program) =>
  [program, ...(OTHER_NAMES[program] ?? [])].some(findCommand) || existsSync(`${NGINX_MODULES}/${program}`);

const missing = Object.keys(PACKAGES).filter((program) => !isInstalled(program));
const packages = missing.map((program) => PACKAGES[program]);
const canInstall = process.getuid?.() === 0 && findCommand('apt-get');

if (missing.length > 0 && !(canInstall && install(packages))) {
  console.error(`Some tests need ${missing.join(', ')}. Run: sudo apt-get install -y ${packages.join(' ')}`);
}
