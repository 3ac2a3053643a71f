import { mkdir, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scratchDir } from '../../../test/kit/cleanup.ts';
import { examineConfigFile, readConfigFile } from '../src/input/config-file.ts';
import { FollowedFile } from '../src/input/followed-file.ts';

const SECRET = 'a-secret-that-is-long-enough';

const textWith = (secret = '{ fromFile: key }', colors = 2) => `sites: [{ id: a }]
services:
  - id: vod
    hosts: [video.example]
    origins: [{ url: "http://127.0.0.1:9" }]
    signing: { keys: [{ id: k, secret: ${secret} }] }
coloring: { colors: ${colors} }
`;
const withColors = (colors: number) => textWith(undefined, colors);
const secretIn = (config) => config.services[0].signing.keys[0].secret;

async function folderWith(text: string, key: string | Buffer = `${SECRET}\n`) {
  const dir = await scratchDir();
  const [path, keyPath] = [join(dir, 'cdn.yaml'), join(dir, 'key')];
  await Promise.all([writeFile(path, text), writeFile(keyPath, key)]);
  return { dir, path, keyPath };
}

/** Polls twice a second, on a clock of its own. Returns each reading that was given meanwhile. */
function poller(path: string) {
  const file = new FollowedFile(path);
  let now = 0;
  return async (seconds: number) => {
    const readings = new Set();
    for (const end = now + 1000 * seconds; now <= end; now += 500) readings.add(await file.read(now));
    return [...readings].filter(Boolean);
  };
}
const colorsOf = (readings) => readings.map(({ config, refusal }) => config?.coloring.colors ?? refusal);

test('a moved link and a rename each apply after two seconds', async () => {
  const { dir, path } = await folderWith('');
  async function publish(colors: number) {
    await mkdir(join(dir, `..${colors}`));
    await writeFile(join(dir, `..${colors}/cdn.yaml`), withColors(colors));
    await symlink(`..${colors}`, join(dir, '..data_tmp'));
    await rename(join(dir, '..data_tmp'), join(dir, '..data'));
  }
  await publish(2);
  await rm(path);
  await symlink('..data/cdn.yaml', path);
  const poll = poller(path);
  expect(colorsOf(await poll(2))).toEqual([2]);
  await publish(3);
  expect(colorsOf(await poll(2))).toEqual([2, 3]);
  await writeFile(`${path}.new`, withColors(4));
  await rename(`${path}.new`, path);
  expect(colorsOf(await poll(2))).toEqual([3, 4]);
});

test('a file that is missing, empty or half written for a while is neither applied nor refused', async () => {
  const { path } = await folderWith(withColors(2));
  const poll = poller(path);
  await poll(2);
  const validHalf = withColors(3).replace(/ +signing.*/s, '');
  for (const text of [validHalf, '', undefined, validHalf]) {
    await (text === undefined ? rm(path) : writeFile(path, text));
    expect(colorsOf(await poll(4))).toEqual([2]);
  }
  await writeFile(path, withColors(3));
  expect(colorsOf(await poll(5))).toEqual([2, 3]);
});

test("a secret's file is followed too, also while it is missing", async () => {
  const { path, keyPath } = await folderWith(textWith());
  const poll = poller(path);
  expect((await poll(2))[0].warnings).toEqual([]);
  await rm(keyPath);
  expect((await poll(5))[1].refusal).toBe(
    `${path}:6: services[0].signing.keys[0].secret: ${keyPath}: cannot be read: no such file`,
  );
  await writeFile(keyPath, `new-${SECRET}`);
  expect(secretIn((await poll(5))[1].config)).toBe(`new-${SECRET}`);
});

test('a followed file must give every secret, and is warned of one in plain text', async () => {
  const readingOf = async (text: string) => (await poller((await folderWith(text)).path)(2))[0];
  expect((await readingOf(textWith().replace(/, secret: {.*?}/, ''))).refusal).toMatch(
    /:6: .*secret: is not given/,
  );
  const { warnings } = await readingOf(textWith(SECRET));
  expect(warnings).toEqual([expect.stringMatching(/:6: .*secret: is a secret in plain text/)]);
  expect(warnings[0]).not.toContain(SECRET);
});

test.each([
  ['no newline', SECRET],
  ['CRLF and a BOM', `\ufeff${SECRET}\r\n`],
  ['UTF-16', Buffer.from(`\ufeff${SECRET}\r\n`, 'utf16le')],
])("a secret's file may have %s", async (_, key) => {
  expect(secretIn(await readConfigFile((await folderWith(textWith(), key)).path))).toBe(SECRET);
});

test.each([
  ['{ fromFile: key }', `${SECRET}\n\n`, /without spaces; it comes from \/.*key$/],
  ['{ fromFile: key }', '\n', /key is empty$/],
  ['{ fromFile: key }', SECRET.repeat(1000), /key: is larger than the limit of 16 KiB$/],
  ['{ fromFile: . }', '', /it is a folder$/],
  ['{ fromEnv: NO_SUCH_SECRET }', '', /the variable NO_SUCH_SECRET is not set$/],
  [`{ fromEnv: "$${SECRET}" }`, '', /must be the name of a variable/],
  [`{ ${SECRET} }`, '', /must be the secret itself/],
  ['{ fromFile: key, fromEnv: PATH }', SECRET, /must be the secret itself/],
])('the reference %s is refused with its key (%#)', async (reference, key, cause) => {
  const { path } = await folderWith(textWith(reference), key);
  const { message } = await readConfigFile(path).catch((error) => error);
  expect(message).toContain('cdn.yaml:6: services[0].signing.keys[0].secret: ');
  expect(message).toMatch(cause);
  expect(message).not.toContain(SECRET);
});

test('every kind of secret, and nothing else, may be a reference', async () => {
  const secret = 'c2VjcmV0'.repeat(6);
  vi.stubEnv('SOME_SECRET', `${secret}\n`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const text = (given: string) => `sites: [{ id: a }]
acme: { directory: "https://ca.example", agreeToTerms: true, externalAccount: { keyId: k, hmacKey: ${given} } }
services:
  - id: vod
    hosts: [video.example]
    origins:
      - { url: "http://a.example", headers: &fields { X-Key: ${given} } }
      - { url: "http://b.example", headers: *fields, s3: { region: r, accessKeyId: k, secretAccessKey: ${given} } }
    signing: { issuers: [{ name: n, keys: [{ kty: oct, alg: HS256, kid: k, k: ${given} }] }] }
`;
  const read = async (text: string) => readConfigFile((await folderWith(text)).path);
  expect(await read(text('{ FromEnv: SOME_SECRET }'))).toEqual(await read(text(secret)));
  await expect(read(text(secret).replace('region: r', 'region: { fromEnv: SOME_SECRET }'))).rejects.toThrow(
    's3.region: Invalid input',
  );

  const { path } = await folderWith(text('{ fromEnv: NO_SUCH_SECRET }'));
  const { mistakes, notes } = await examineConfigFile(path, 'none');
  expect([mistakes.length, notes.length]).toEqual([0, 5]);
  expect((await examineConfigFile(path, 'all')).mistakes).toHaveLength(5);
});
