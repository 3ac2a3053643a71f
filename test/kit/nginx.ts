import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { Child } from './child.ts';
import { atEnd, scratchDir } from './cleanup.ts';
import { freePort } from './ports.ts';
import { programPath } from './programs.ts';
import { until } from './until.ts';

/** Where Debian's libnginx-mod-rtmp puts it. */
export const RTMP_MODULE = '/usr/lib/nginx/modules/ngx_rtmp_module.so';
/** Where Debian's libnginx-mod-stream puts it. */
export const STREAM_MODULE = '/usr/lib/nginx/modules/ngx_stream_module.so';
const TEMPORARY = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
const MIME_TYPES = '/etc/nginx/mime.types';

interface NginxOptions {
  /** The directives of the one HTTP server, which already listens on loopback. */
  server: string;
  /** Directives for the `http` block, such as `log_format`. */
  http?: string;
  /** The directives of an RTMP server on loopback. */
  rtmp?: string;
  /** The whole `stream` block's servers. */
  stream?: string;
}

/** The system's nginx, with its defaults for all that the options leave out. */
export async function startNginx({ server, http = '', rtmp, stream }: NginxOptions) {
  const [dir, port, rtmpPort] = [await scratchDir(), await freePort(), await freePort()];
  const config = join(dir, 'nginx.conf');
  // Without a master there is a single process, so none outlives a test that is killed.
  await writeFile(
    config,
    `${rtmp ? `load_module ${RTMP_MODULE};` : ''}
    ${stream ? `load_module ${STREAM_MODULE};` : ''}
    daemon off; master_process off; user ${userInfo().username}; pid ${dir}/pid;
    events {}
    ${rtmp ? `rtmp { access_log off; server { listen 127.0.0.1:${rtmpPort}; ${rtmp} } }` : ''}
    ${stream ? `stream { ${stream} }` : ''}
    http {
      access_log off; ${http}
      ${existsSync(MIME_TYPES) ? `include ${MIME_TYPES};` : ''}
      ${TEMPORARY.map((name) => `${name}_temp_path ${dir}/${name};`).join(' ')}
      server { listen 127.0.0.1:${port}; ${server} }
    }`,
  );
  const child = new Child('nginx', programPath('nginx'), ['-e', 'stderr', '-p', dir, '-c', config]);
  atEnd(() => child.stop());
  // It writes that file once it listens.
  await until('nginx listens', () => existsSync(join(dir, 'pid'))).catch((cause) => {
    throw new Error(`nginx did not start:\n${child.output}`, { cause });
  });
  return { url: `http://127.0.0.1:${port}`, rtmpUrl: `rtmp://127.0.0.1:${rtmpPort}` };
}
