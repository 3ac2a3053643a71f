import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folder, freePort, LOAD_CORE } from './lab.js';
import { runNginx } from './nginx.js';

const BODIES = 100;

/** A static origin of objects of one size. `/<any folders>/<number>.m4s` has the body of that number's last two digits. */
export async function startOrigin(size) {
  const [dir, port] = [folder('origin'), await freePort()];
  const bodies = Array.from({ length: BODIES }, () => randomBytes(size));
  for (const [at, body] of bodies.entries()) writeFileSync(join(dir, `${at}`.padStart(2, '0')), body);
  const server = runNginx(
    LOAD_CORE,
    dir,
    `access_log off;
    server {
      listen 127.0.0.1:${port}; root ${dir}; default_type video/mp4; open_file_cache max=1000;
      location = /status { stub_status; }
      location ~ (\\d\\d)\\.m4s$ { try_files /$1 =404; add_header cache-control max-age=86400; }
    }`,
  );
  const url = `http://127.0.0.1:${port}`;
  let polls = 0;
  /** For objects, so far. */
  async function requests() {
    const status = await (await fetch(`${url}/status`)).text();
    return /\d+ \d+ (\d+)/.exec(status)[1] - ++polls;
  }
  await server.until('the origin answers', () => requests().then(() => true));
  return {
    url,
    port,
    size,
    requests,
    bodyOf: (number) => bodies[number % BODIES],
    stop: () => server.stop(),
  };
}

/** Ten segments make a title. `scripts` in wrk.js spells paths in the same way. */
export const pathOf = (group, number) =>
  `/${group}/${Math.floor(number / 10)}/${String(number).padStart(6, '0')}.m4s`;
