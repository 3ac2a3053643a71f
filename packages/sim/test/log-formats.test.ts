import { describe, expect, test } from 'vitest';
import { Diagnostics } from '../src/read/diagnostics.ts';
import { recognize } from '../src/read/trace/recognize.ts';

function read(lines: string[], logFormat?: string) {
  const diagnostics = new Diagnostics('log');
  const format = recognize(lines, (site) => site === 'oslo', diagnostics, logFormat);
  const reader = format.reader(diagnostics);
  const entries = lines.flatMap((text, at) => reader.read(text, at + 1) ?? []);
  reader.end?.();
  return { name: format.name, hasSizes: format.hasSizes, entries, notes: diagnostics.notes.join('\n') };
}

const ISO = '2024-03-31T20:15:00Z';
const ENTRY = { time: 1711916100, target: '/a.mp4?id=7', client: '192.0.2.1', status: 206, bytes: 100 };
const HOST = { host: 'cdn.test' };
const RANGE = { range: 'bytes=0-99' };
const COMMON = '192.0.2.1 - - [31/Mar/2024:22:15:00 +0200] "GET /a.mp4?id=7 HTTP/1.1" 206 100';
const COMBINED = `${COMMON} "http://page.test/?bytes" "a \\"player\\": 1"`;
const json = JSON.stringify;
const NGINX_JSON = json({
  time_iso8601: ISO,
  remote_addr: '192.0.2.1',
  request: 'GET /a.mp4?id=7 HTTP/1.1',
  uri: '/a.mp4',
  status: '206',
  bytes_sent: '400',
  body_bytes_sent: '100',
  request_time: '0.1',
  upstream: { status: 502 },
});

test.each([
  ['common', COMMON, {}],
  ['combined', COMBINED, {}],
  ['a virtual host', `CDN.test:443 ${COMBINED}`, HOST],
  ['a named host', `${COMBINED} upstream_host=a host="cdn.test"`, HOST],
  ['a range', `${COMBINED} "bytes=0-99" rt=0.1`, RANGE],
  ['a Content-Range', `${COMBINED} cr="bytes 0-99/500"`, { contentRange: 'bytes 0-99/500' }],
  ['X-Forwarded-For', `${COMBINED} "2001:db8::1, 10.0.0.1"`, { client: '2001:db8::1' }],
  ["an upstream's address", `${COMBINED} "10.0.0.1:80"`, {}],
  ['proxies in front', `198.51.100.9, 10.0.0.1, ${COMBINED}`, { client: '198.51.100.9' }],
  ['varnishncsa', COMBINED.replace('GET ', 'GET http://cdn.test:6081'), HOST],
  ['Squid', '1711916100.000   5 192.0.2.1 TCP_HIT/206 100 GET http://cdn.test/a.mp4?id=7 - NONE/- a/b', HOST],
  ["nginx's JSON", NGINX_JSON, {}],
  [
    'Caddy',
    `{"ts":1711916100,"msg":"handled request","request":{"remote_ip":"192.0.2.1","method":"GET","host":"cdn.test","uri":"/a.mp4?id=7","headers":{"Range":["bytes=0-99"]}},"size":100,"status":206,"resp_headers":{"Content-Range":["bytes 0-99/500"]}}`,
    { ...HOST, ...RANGE, contentRange: 'bytes 0-99/500' },
  ],
  [
    'Traefik',
    `{"ClientAddr":"192.0.2.1:50","DownstreamContentSize":100,"DownstreamStatus":206,"OriginStatus":200,"RequestHost":"cdn.test","RequestMethod":"GET","RequestPath":"/a.mp4?id=7","StartUTC":"${ISO}","msg":""}`,
    HOST,
  ],
  [
    'Envoy',
    `{"start_time":"${ISO}","method":"GET","path":"/a.mp4?id=7","response_code":206,"bytes_sent":100,"authority":"cdn.test","x_forwarded_for":null,"downstream_remote_address":"192.0.2.1:50"}`,
    HOST,
  ],
  [
    'Cloudflare',
    '{"ClientIP":"192.0.2.1","ClientRequestHost":"cdn.test","ClientRequestMethod":"GET","ClientRequestURI":"/a.mp4?id=7","EdgeResponseBytes":100,"EdgeResponseStatus":206,"EdgeColoCode":"AMS","EdgeStartTimestamp":1711916100000000000}',
    HOST,
  ],
  [
    'Fastly',
    '{"timestamp":"2024-03-31T20:15:00+0000","client_ip":"192.0.2.1","host":"cdn.test","url":"/a.mp4?id=7","request_method":"GET","response_status":206,"response_body_size":100,"pop":"oslo"}',
    { ...HOST, site: 'oslo' },
  ],
  [
    'Google Cloud',
    `{"httpRequest":{"requestMethod":"GET","requestUrl":"https://cdn.test/a.mp4?id=7","status":206,"responseSize":"100","remoteIp":"192.0.2.1"},"timestamp":"${ISO}"}`,
    HOST,
  ],
  [
    'CloudFront',
    '#Version: 1.0\n#Fields: date time sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs-uri-query x-host-header sc-content-len sc-range-start sc-range-end\n' +
      '2024-03-31 20:15:00 400 192.0.2.1 GET d1.test /a.mp4 206 id=7 cdn.test 100 0 99'.replaceAll(' ', '\t'),
    { ...HOST, ...RANGE },
  ],
  [
    'a CSV export',
    `Timestamp;Client IP;Method;URL;Status;Bytes Sent\n${ISO};192.0.2.1;GET;/a.mp4?id=7;206;100\n${ISO};::1;HEAD;/b;200;9\n${ISO};::1;GET;/b;404;9\n${ISO};::1;GET;/b`,
    {},
  ],
])('reads %s', (_, text, more) => {
  expect(read(text.split('\n')).entries).toEqual([{ ...ENTRY, ...more }]);
});

describe.each([
  ['docker logs -t', (line) => `2024-03-31T20:15:00.123456789Z ${line}`],
  ['docker compose', (line) => `\x1b[36mcache-1  | \x1b[0m${ISO} ${line}`],
  ['CRI', (line) => `2024-03-31T22:15:00.1+02:00 stdout F ${line}`],
  ["Docker's json-file", (line) => json({ log: `${line}\n`, stream: 'stdout', time: ISO })],
  ['RFC 3164', (line) => `<190>Mar  1 20:15:00 cache1 nginx: ${line}`],
  ['RFC 5424', (line) => `<190>1 ${ISO} cache1 nginx 7 - [a b="c\\]"][d] ${line}`],
  ['journalctl', (line) => `2024-03-31T20:15:00+0000 cache1 nginx[7]: ${line}`],
  ['journalctl -o json', (line) => json({ _PID: '7', MESSAGE: line })],
])('behind %s', (_, wrap) => {
  test.each([
    [COMBINED, {}],
    [`cdn.test ${COMBINED}`, HOST],
    [NGINX_JSON, {}],
  ])('line %# reads as without it', (line, more) => {
    expect(read([wrap('starting'), wrap(line)]).entries).toEqual([{ ...ENTRY, ...more }]);
  });
});

test('W3C fields may change within a file, and may leave out the size', () => {
  const { name, hasSizes, entries } = read([
    '#Fields: date time cs-method cs-uri-stem sc-status',
    '2024-03-31 20:15:00 GET /a 200',
    '#Fields: sc-status cs-uri-stem cs-uri-query date time',
    '200 /b - 2024-03-31 20:15:01',
  ]);
  expect([name, hasSizes]).toEqual(['a W3C extended log', false]);
  expect(entries.map(({ target }) => target)).toEqual(['/a', '/b']);
});

test('says why each other line did not count', () => {
  const { entries, notes } = read([
    COMMON,
    COMMON.replace('GET', 'POST'),
    COMMON.replace(' 206 ', ' 404 '),
    COMMON.replace(/100$/, '-'),
    '2024/03/31 20:15:00 [error] 7#7: open() failed',
    COMMON.slice(0, 50),
    '',
  ]);
  expect(entries).toHaveLength(1);
  expect(notes).toMatch(
    /:2: .*not a GET\n.*:3: .*200 or 206\n.*:4: .*body\n.*:5: .*format\n.*:6: .*cut short$/,
  );
});

test.each([
  [json({ time: 1, url: '/a' }), /no status.*\n.*no method/],
  [json({ time: 1, url: '/a', pop: 'AMS' }), /ignored the locations/],
  ['1711916100.000 5 ::1 TCP_HIT/200 9 GET http://cdn.test/a? - NONE/- a/b', /query was not logged/],
  [`${COMBINED} "198.51.100.9"`, /X-Forwarded-For/],
])('notes what is in doubt in %s', (line, note) => expect(read([line]).notes).toMatch(note));

test("an export's status may be spelled as by a spreadsheet, or be missing", () => {
  const { entries, notes } = read(['time,url,status', '1,/a,2.00E+02', '2,/b,4.04E+02', '3,/c,#N/A']);
  expect(entries).toEqual([{ time: 1, target: '/a', status: 200 }]);
  expect(notes).toMatch(/log:4: skipped a request without a status/);
});

test('a plain trace may have a status that is no HTTP status', () => {
  expect(read(['time,video,status', '1,a,HIT']).entries).toEqual([{ time: 1, target: 'a' }]);
});

test.each([
  '$time_local $http_x_forwarded_for $request_method $host$uri$is_args$args $status "$http_user_agent" $bytes_sent',
  `log_format mine '$time_local $http_x_forwarded_for $request_method $host$request_uri '
    '$status "$http_user_agent" $bytes_sent';`,
])('takes the log format %s', (logFormat) => {
  const line = '31/Mar/2024:20:15:00 +0000 192.0.2.1, 10.0.0.1 GET cdn.test/a.mp4?id=7 206 "a \\" b" 100';
  expect(read([line], logFormat).entries).toEqual([{ ...ENTRY, ...HOST }]);
  expect(read([`web-1 | ${line}`], logFormat).entries).toEqual([{ ...ENTRY, ...HOST }]);
});

test.each([
  ['{"a":1}', undefined, /log:1: found no time and URL.*--log-format/],
  [COMMON, '$msec|$request', /log:1: .*does not fit the log format/],
  [COMMON, ' - [] ""', /needs a time.*single quotes/],
])('refuses %s with the format %s', (line, logFormat, message) => {
  expect(() => read([line], logFormat)).toThrow(message);
});
