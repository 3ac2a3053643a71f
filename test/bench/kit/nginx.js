import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { Pinned } from './lab.js';

const TEMPORARY = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

/** One nginx worker, with `http` as its http block and all its files in `dir`. */
export function runNginx(core, dir, http) {
  const config = `
    daemon off; worker_processes 1; user ${userInfo().username}; pid ${dir}/pid;
    events { worker_connections 8192; }
    http {
      sendfile on; tcp_nopush on; keepalive_requests 100000000;
      ${TEMPORARY.map((name) => `${name}_temp_path ${dir}/${name};`).join(' ')}
      ${http}
    }`;
  writeFileSync(join(dir, 'nginx.conf'), config);
  return new Pinned(core, 'nginx', ['-e', 'stderr', '-p', dir, '-c', join(dir, 'nginx.conf')]);
}
