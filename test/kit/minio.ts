import aws4 from 'aws4';
import { Child } from './child.ts';
import { atEnd, scratchDir } from './cleanup.ts';
import type { Files } from './origin.ts';
import { freePort } from './ports.ts';
import { programPath } from './programs.ts';
import { until } from './until.ts';

const S3 = { region: 'us-east-1', accessKeyId: 'test-access-key', secretAccessKey: 'test/secret+key' };

/** A path as a browser's `encodeURIComponent` would send each of its names. */
export const encodePath = (path: string): string => path.split('/').map(encodeURIComponent).join('/');

export type Minio = Awaited<ReturnType<typeof startMinio>>;

/** A real MinIO on a free loopback port, without its console. Call it inside a suite of `describeWith`. */
export async function startMinio() {
  const [home, data] = [await scratchDir(), await scratchDir()];
  const host = `127.0.0.1:${await freePort()}`;
  const url = `http://${host}`;
  const child = new Child('minio', programPath('minio'), ['server', '--quiet', '--address', host, data], {
    HOME: home,
    MINIO_ROOT_USER: S3.accessKeyId,
    MINIO_ROOT_PASSWORD: S3.secretAccessKey,
    MINIO_SITE_REGION: S3.region,
    MINIO_BROWSER: 'off',
    MINIO_UPDATE: 'off',
    MINIO_CALLHOME_ENABLE: 'off',
  });
  atEnd(() => child.kill());

  /** A request by the server's owner. `path` is not yet encoded. */
  function send(method: string, path: string, body?: Buffer): Promise<Response> {
    const headers = { 'content-type': 'application/octet-stream' };
    const request = { service: 's3', region: S3.region, host, method, path: encodePath(path), headers, body };
    // fetch states the length by itself.
    const { 'Content-Length': _, ...signed } = aws4.sign(request, S3).headers as Record<string, string>;
    return fetch(url + request.path, { method, headers: signed, body: body && new Uint8Array(body) });
  }

  async function put(path: string, body?: Buffer): Promise<void> {
    const response = await send('PUT', path, body);
    if (!response.ok) throw new Error(`MinIO refused ${path}: ${await response.text()}`);
  }

  const isReady = async () => (await send('GET', '/').catch(() => undefined))?.ok;
  await until('MinIO answers', isReady, 45_000);
  return {
    url,
    /** The value for an origin's `s3` key. */
    s3: S3,
    send,
    /** Makes a private bucket of these files, and returns its URL. */
    async addBucket(name: string, files: Files): Promise<string> {
      await put(`/${name}`);
      for (const [path, body] of files) await put(`/${name}${path}`, body);
      return `${url}/${name}`;
    },
  };
}
