import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOST } from './cluster.js';
import { folder, LOAD_CORE, Pinned } from './lab.js';
import { pathOf } from './origin.js';

const CONNECTIONS = 32;
/** More than one core can relay of objects of 1 MiB. */
const PREPARED_PER_SECOND = 10_000;

const formatRequest = (path, headers) => {
  const fields = Object.entries({ host: HOST, ...headers }).map((field) => field.join(': '));
  return [`GET ${path} HTTP/1.1`, ...fields, '', '\0'].join('\r\n');
};

/** wrk can't sign, so such requests are written beforehand, each ended by a NUL. It sends them in turn. */
function prepare(file, requests) {
  writeFileSync(file, requests.map(({ path, headers }) => formatRequest(path, headers)).join(''));
  return `
    local prepared, sent = {}, 0
    for each in io.open([[${file}]], "rb"):read("*a"):gmatch("%Z+") do prepared[#prepared + 1] = each end
    function request() sent = sent % #prepared + 1; return prepared[sent] end`;
}

const withOwnFields = ({ group, headersFor }, seconds) =>
  Array.from({ length: seconds * PREPARED_PER_SECOND }, (_, number) => {
    const path = pathOf(group, number);
    return { path, headers: headersFor(path) };
  });

/** Asks for random ones of `objects`, or without that for ever new ones. */
function script({ group, objects, stride = 1, delayMs }) {
  return `
    wrk.headers["Host"] = "${HOST}"
    local made, count = {}, 0
    local function make(n) return wrk.format(nil, string.format("/${group}/%d/%06d.m4s", n / 10, n)) end
    function request()
      ${objects ? '' : 'count = count + 1; do return make(count) end'}
      local n = (math.random(${objects ?? 1}) - 1) * ${stride}
      made[n] = made[n] or make(n)
      return made[n]
    end
    ${delayMs ? `function delay() return ${delayMs} end` : ''}
    function done(summary, latency)
      local e = summary.errors
      print(string.format("result %d %d %d %d %d %d", summary.requests, summary.bytes, summary.duration,
        latency:percentile(99), latency.max, e.connect + e.read + e.write + e.status + e.timeout))
    end`;
}

/** Unless `mayFail`, fails if any request does, or if the responses are too short for bodies of `size`. */
export async function runWrk(url, { seconds, size, connections = CONNECTIONS, mayFail, ...work }) {
  const file = join(folder('wrk'), 'work.lua');
  const given = work.requests ?? (work.headersFor && withOwnFields(work, seconds));
  const prepared = given ? prepare(`${file}.requests`, given) : '';
  writeFileSync(file, script(work) + prepared);
  const flags = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '10s', '-s', file];
  const wrk = new Pinned(LOAD_CORE, 'wrk', [...flags, url]);
  await wrk.ended;
  const [requests, bytes, micros, p99, max, errors] =
    /result (.*)/.exec(wrk.output)?.[1].split(' ').map(Number) ?? [];
  if (!requests || (!mayFail && (errors > 0 || bytes < requests * size)))
    throw new Error(`wrk on ${url}:\n${wrk.output}`);
  return { requests, errors, perSecond: requests / (micros / 1e6), p99Ms: p99 / 1000, maxMs: max / 1000 };
}
