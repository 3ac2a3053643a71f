// The files that people give to a command.
import assert from 'node:assert';
import { gzipSync } from 'node:zlib';
import { configSchema, InputError, parseAddress } from '@colorcdn/core';
import { loadTopology, openTrace } from '@colorcdn/sim';
import { stringify } from 'yaml';
import { z } from 'zod';
import { readConfigFile } from '../../../packages/cli/dist/input/config-file.js';
import { resolveSecrets } from '../../../packages/cli/dist/input/secret-references.js';
import { decodeJson } from '../../../packages/controller/dist/documents/json.js';
import { readGeofeed } from '../../../packages/resolver/dist/geo/geofeed.js';
import { readMaxmind } from '../../../packages/resolver/dist/geo/maxmind.js';
import { mmdbOf } from '../../../packages/resolver/test/kit/mmdb.js';
import { nginxFormat } from '../../../packages/sim/dist/read/trace/nginx-format.js';
import { numbered, repeated } from '../mutate.js';
import { CONFIG, isInputError, KIB, latin1, logger, MIB } from './common.js';

const userFile = (read, limit) => ({
  file: 'input',
  limit,
  refusal: isInputError,
  read: ({ path }) => read(path),
});
const LEGACY = '# Z\xfcrich \x93\x8c\x8b\x9e\n';
const utf16 = (text) => latin1(Buffer.from(`\ufeff${text}`, 'utf16le'));
const bomb = (unit) => () => latin1(gzipSync(Buffer.alloc(MIB, unit))).repeat(1000);

const geoDatabase = (readDatabase) => async (path) => {
  const places = await readDatabase(path, logger);
  const found = ['192.0.2.1', '2001:db8::1'].map((address) => places.match(parseAddress(address)).value);
  for (const { areas = [], location = {} } of found.filter(Boolean))
    assert(areas.every((area) => typeof area === 'string') && Object.values(location).every(Number.isFinite));
  return found.some(Boolean);
};
const TOKYO = {
  country: { iso_code: 'JP' },
  subdivisions: [{ iso_code: '13' }],
  city: { names: { en: 'Tokyo' } },
  location: { latitude: 35.6, longitude: 139.6 },
};

const topology = userFile(async (path) => {
  const { links } = await loadTopology(path);
  assert(links.every(({ cost }) => cost >= 0 && cost < Infinity));
  return true;
}, 16 * MIB);

const SITES = { sites: [{ id: 'a' }, { id: 'b' }], links: [] };
async function readTrace(path, logFormat) {
  for await (const batch of (await openTrace(path, SITES, { logFormat })).batches())
    assert(batch.every(({ time, size }) => Number.isFinite(time) && Number.isSafeInteger(size) && size > 0));
  return true;
}
const trace = userFile(readTrace, MIB);

const LOG_FORMAT = `log_format main '$http_x_forwarded_for [$time_local] ' '$host$uri$is_args$args "$http_range" $status \${body_bytes_sent}';`;
const LOG_LINE = '192.0.2.1, 10.0.0.1 [31/Mar/2024:20:15:00 +0900] a.example/a?b "bytes=0-9" 206 10\n';

const SECRET = 'what-the-file-holds';
/** Stands in for the disk, since a changed reference may name any file. */
async function readSecret(path) {
  if (path !== '/config/key') throw new InputError('there is no such file');
  return Buffer.from(`${SECRET}\n`);
}

const doubling = (unit) =>
  `sites: []\na0: &a0 {a: 1}\n${numbered(40, (at) => `a${at + 1}: &a${at + 1} ${unit(`*a${at}`)}\n`)}`;
const YAML = {
  shapes: {
    keys: repeated('sites: []\n', (at) => `a${at}: ${'b'.repeat(150)}\n`),
    'one long value': repeated('sites: []\na: ', 'b '),
  },
  excess: {
    'a long file': () => repeated('sites: []\n#', 'a')(17 * MIB),
    'too many values': () => repeated('sites: [', '0,', ']')(16 * MIB),
    'too many mistakes': () => repeated('sites: []\n', ']\n')(16 * MIB),
    nesting: () => repeated('sites: ', '[')(MIB),
    'nested lists': () => repeated('sites:\n', '- ')(MIB),
    'doubling aliases': () => doubling((alias) => `[${alias}, ${alias}]`),
    'doubling merges': () => doubling((alias) => `{<<: [${alias}, ${alias}]}`),
    'too many aliases': () =>
      `sites: []\n${numbered(20_000, (at) => `a${at}: &a${at} []\nb${at}: &b${at} [*a${at}]\nc${at}: *b${at}\n`)}`,
  },
};
const GRAPH = '<graphml><graph>';

export const userFiles = {
  'config-file': {
    ...userFile(readConfigFile, 16 * MIB),
    samples: [
      LEGACY + stringify(CONFIG),
      'sites:\n  - &a { id: a, networks: ["10.0.0.0/8"] } # a\n  - { <<: *a, id: 2, networks: [] }\nlinks: [between: [a, 2]]\nservices: []\n',
      'sites: [id: a]\nservices:\n  - { id: s, hosts: [a.test], origins: [{ url: "http://a.test", headers: { A: { fromEnv: PATH } } }] }\n',
      utf16('{"sites":[{"id":"a"}],\r\n"services":[]}'),
    ],
    ...YAML,
  },

  'secret-references': {
    samples: [
      JSON.stringify({
        services: [
          {
            origins: [
              {
                headers: { A: { fromEnv: 'NO_SUCH_VARIABLE' } },
                s3: { secretAccessKey: { fromFile: 'key' } },
              },
            ],
            signing: { keys: [{ id: 'k', secret: { fromFile: '../config/key' } }] },
          },
        ],
      }),
    ],
    refusal: isInputError,
    async read({ bytes }) {
      const document = decodeJson(bytes, z.unknown(), 'config');
      const secrets = await resolveSecrets(configSchema, document, '/config/cdn.json', readSecret);
      assert(!JSON.stringify(secrets).includes(SECRET), 'a message holds a secret');
      return secrets.resolved.length > 0;
    },
  },

  geofeed: {
    ...userFile(geoDatabase(readGeofeed), 8 * MIB),
    samples: [`${LEGACY}192.0.2.0/24,JP,JP-13,"Tokyo",\r\n2001:db8::/32;jp;27\n::ffff:10.0.0.0/104,ZZ\n`],
    shapes: {
      networks: repeated(
        '',
        (at) => `2001:db8:${(at >> 12).toString(16)}:${(at & 4095).toString(16)}::/64,JP,JP-13,Tokyo\n`,
      ),
    },
    excess: { 'a long line': () => '1:'.repeat(8 * MIB) },
  },

  maxmind: {
    ...userFile(geoDatabase(readMaxmind), 1024 * MIB),
    samples: [latin1(mmdbOf({ '192.0.0.0/2': TOKYO }, 4)), latin1(mmdbOf({ '2000::/4': TOKYO }))],
  },

  'edge-list': {
    ...topology,
    samples: [
      'A title\nsource;target;cost\na;b;1,5\n"b";c;1.000,5\n',
      '# a\n1 2 3\n2 3 1e1\n',
      latin1(gzipSync('a,b\n')),
    ],
    shapes: {
      'a long cost': repeated('source,target,cost\na,b,', '1', 'x'),
      'blank lines': repeated('a,b', '\n'),
    },
    excess: { 'too many links': () => repeated('', 'a,b\n')(16 * MIB), 'a gzip bomb': bomb('a,b\n') },
  },

  graphml: {
    ...topology,
    samples: [
      `<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="c" for="edge" attr.name="cost"><default>2</default></key><key id="l" attr.name="Latitude"/>
<graph edgedefault="directed"><node id="a"><data key="l">35.6</data></node><node id="b"/><!-- a -->
<edge source="a" target="b"><data key="c">1.5</data></edge></graph></graphml>`,
    ],
    shapes: {
      'keys and edges': (size) =>
        `${GRAPH}${numbered(size / 84_000, (at) => `<key id="k${at}"/>`)}<node id="a"/>${'<edge source="a" target="a"/>'.repeat(size / 1000)}</graph></graphml>`,
    },
    excess: {
      'too many elements': () => repeated(GRAPH, '<node/>', '</graph></graphml>')(16 * MIB),
      nesting: () => `${GRAPH}${'<node>'.repeat(50_000)}${'</node>'.repeat(50_000)}</graph></graphml>`,
    },
  },

  'topology-document': {
    ...topology,
    samples: [
      '{"directed":true,"nodes":[{"id":"a","lat":1,"lon":2,"tier":1},{"id":[0,1]}],"links":[{"source":"a","target":[0,1],"cost":2}]}',
      '{"nodes":[{"name":"a"},{"name":"b"}],"edges":[{"from":0,"to":1}]}',
      stringify({ sites: CONFIG.sites, links: CONFIG.links }),
    ],
    ...YAML,
  },

  'trace-table': {
    ...trace,
    samples: [
      'time,site,object,size\n1.5,a,"/a,b",2MiB\n1700000000000,B,/b,"1,000"\n',
      'Date;Time;URL\n31.03.2024;8:15:00 pm;/a\n"Mar 31, 2024";20:15 +09:00;/b\n',
      '2024-03-31T20:15:00.5Z\t/a\ta\n2024-03-31T20:16:00Z\t/b\tb\n',
    ],
    shapes: {
      'a time of spaces': repeated('time,object\n1:00', ' ', 'x,a'),
      'a time of colons': repeated('time,object\n', ':', ',a'),
      'a size of digits': repeated('time,object,size\n1,a,', '1', 'x'),
      braces: repeated('', '{'),
      'a wide header': (size) => repeated(`${','.repeat(size / 2)}time,object\n`, ',x\n')(size),
    },
    excess: { 'an endless line': bomb('a') },
  },

  'trace-log': {
    ...trace,
    samples: [
      'a.example:80 192.0.2.1 - - [31/Mar/2024:20:15:00 +0900] "GET /a\\"b HTTP/1.1" 200 1000 "-" "a"\n',
      'edge-1 | {"time":1000,"msg":"request","site":"a","service":"vod","target":"/a","content":"c","status":206,"range":"bytes=0-","bytes":9}\n',
    ],
    shapes: { 'a long request': repeated('a - - [1] "', '\\"') },
  },

  'w3c-log': {
    ...trace,
    samples: [
      '#Version: 1.0\n#Fields: date time sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs-uri-query sc-range-start sc-range-end\n2024-03-31\t20:15:00\t10\t192.0.2.1\tGET\ta.example\t/a%2520b\t206\t-\t0\t9\n',
      '#Fields: date time cs-method cs-uri-stem cs(User-Agent) sc-status sc-bytes\n2024-03-31 20:15:00 GET /a "a b" 200 10\n',
    ],
  },

  'squid-log': {
    ...trace,
    samples: ['1711883700.123     12 192.0.2.1 TCP_HIT/200 1000 GET http://a.example/a - NONE/- video/mp4\n'],
  },

  'nginx-log': { ...userFile((path) => readTrace(path, LOG_FORMAT), MIB), samples: [LOG_LINE] },

  'nginx-log-format': {
    limit: 32 * KIB,
    samples: [LOG_FORMAT],
    refusal: isInputError,
    read: ({ text }) => nginxFormat(text).parser()(LOG_LINE.trim()),
  },
};
