// Serves the operator page. It holds no data, so it takes no token: its scripts call the API with one.
import { readdir, readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { type RequestHandler, Router } from 'express';

const FOLDER = new URL('../../assets/page/', import.meta.url);

const OWN_FILES =
  "default-src 'none'; script-src 'self'; style-src 'self'; base-uri 'none'; form-action 'none'";
const PAGE_POLICY = `${OWN_FILES}; img-src 'self'; connect-src 'self'; frame-src 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'`;
/** The player must reach any edge, and so runs in a sandbox that can't read the token. */
const SCREEN_POLICY = `${OWN_FILES}; img-src data:; connect-src http: https:; media-src blob:; frame-ancestors 'self'; sandbox allow-scripts`;

async function locate(name: string): Promise<URL | undefined> {
  if (name === 'hls.js') return new URL(import.meta.resolve('hls.js/dist/hls.min.mjs'));
  return (await readdir(FOLDER)).includes(name) ? new URL(name, FOLDER) : undefined;
}

const sendFile: RequestHandler<{ name?: string }> = async ({ params }, response, next) => {
  const { name = 'index.html' } = params;
  const file = await locate(name);
  if (!file) return next();
  response.type(extname(name)).set({
    'content-security-policy': name === 'screen.html' ? SCREEN_POLICY : PAGE_POLICY,
    'x-content-type-options': 'nosniff',
    'referrer-policy': 'no-referrer',
    'cache-control': 'no-cache',
    // To the sandbox, the controller is another origin.
    'access-control-allow-origin': '*',
  });
  response.send(await readFile(file));
};

export function operatorPage(): Router {
  return Router().get(['/', '/ui/:name'], sendFile);
}
