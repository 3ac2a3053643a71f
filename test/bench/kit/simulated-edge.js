// An edge without a cache. It speaks the cluster protocol as `Membership` and `Reporter` do, and counts what it costs.
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import {
  CLUSTER_API,
  directorySchema,
  HEARTBEAT_EVERY_MS,
  heartbeatReplySchema,
  planSchema,
  versionedConfigSchema,
} from '../../../packages/core/dist/index.js';
import { TOKENS } from './cluster.js';

const SCHEMAS = { nodes: directorySchema, plan: planSchema, config: versionedConfigSchema };
const HEADERS = { authorization: `Bearer ${TOKENS.COLORCDN_CLUSTER_TOKEN}`, 'accept-encoding': 'gzip' };
/** Hundreds of edges share one core here. So bytes that one of them has checked are only compared by the others. */
const checked = {};

function versionIn(name, bytes) {
  if (checked[name]?.bytes !== bytes && !checked[name]?.bytes.equals(bytes))
    checked[name] = { bytes, version: SCHEMAS[name].parse(JSON.parse(gunzipSync(bytes))).version };
  return checked[name].version;
}

/** A body that repeats the checked document is compared as it comes, or a fleet's downloads would take gigabytes. */
async function bodyOf(response, name) {
  const chunks = [];
  let [known, repeated] = [Buffer.alloc(0), 0];
  for await (const chunk of response) {
    if (repeated === 0 && checked[name]) known = checked[name].bytes;
    if (chunks.length === 0 && chunk.equals(known.subarray(repeated, repeated + chunk.length)))
      repeated += chunk.length;
    else chunks.push(chunk);
  }
  const isRepeat = chunks.length === 0 && repeated === known.length;
  return isRepeat ? known : Buffer.concat([known.subarray(0, repeated), ...chunks]);
}

export class SimulatedEdge {
  versions = { config: 0, plan: 0 };
  downloads = { config: 0, plan: 0, nodes: 0 };
  planBytes = 0;
  slowestHeartbeatMs = 0;
  #controller;
  #facts;
  /** It drops an idle connection before the controller would, since it makes no second attempt. */
  #agent = new Agent({ keepAlive: true, timeout: 30_000 });
  #stamps = {};
  #sequence = 0;
  #following;

  /** Nothing calls its `url`: it gives the controller's. */
  constructor(controller, { id, site, capacity }) {
    const { url } = controller;
    this.#controller = controller;
    this.#facts = { id, site, capacity, instance: 'one', url, publicUrl: url, addresses: ['127.0.0.1'] };
  }

  async beat(state = 'up') {
    const { config: configVersion, plan: planVersion } = this.versions;
    const heartbeat = { ...this.#facts, state, configVersion, planVersion, purgeSeq: 0 };
    const sentAt = performance.now();
    const { bytes } = await this.#call('/heartbeat', heartbeat);
    this.slowestHeartbeatMs = Math.max(this.slowestHeartbeatMs, performance.now() - sentAt);
    return heartbeatReplySchema.parse(JSON.parse(bytes));
  }

  /** Sends heartbeats and follows the documents until `signal` aborts. */
  async live(signal) {
    const failed = new Promise((_, reject) => (this.fail = reject));
    const beating = async () => {
      for (; !signal.aborted; await sleep(HEARTBEAT_EVERY_MS)) {
        const news = await this.beat();
        this.#following ??= this.#follow(news)
          .catch(this.fail)
          .finally(() => (this.#following = undefined));
      }
      await this.#following;
    };
    await Promise.race([failed, beating()]);
  }

  /** Sends it again while the controller asks for patience, and returns how often it did. */
  async report(contents) {
    const sum = (key) => contents.reduce((total, count) => total + count[key], 0);
    const hits = { coloredHits: 0, recencyHits: 0, hopBytes: 0, originBytes: 0 };
    const services = [{ service: 'vod', requests: sum('requests'), bytes: sum('bytes'), ...hits }];
    const { id: node, instance } = this.#facts;
    const report = { node, instance, sequence: ++this.#sequence, contents, services };
    for (let refusals = 0; ; refusals++) {
      if ((await this.#call('/reports', report, 503)).status !== 503) return refusals;
      await sleep(HEARTBEAT_EVERY_MS);
    }
  }

  async #follow({ stamps, planVersion }) {
    const before = JSON.stringify([this.#stamps, this.versions]);
    for (const name of Object.keys(SCHEMAS)) {
      if (stamps[name] === null || stamps[name] === this.#stamps[name]) continue;
      const { bytes, stamp, status } = await this.#call(`/${name}`, undefined, 404);
      if (status === 404) continue;
      this.#stamps[name] = stamp;
      this.versions[name] = versionIn(name, bytes);
      this.downloads[name]++;
      if (name === 'plan') this.planBytes = bytes.length;
    }
    if (planVersion && stamps.plan === this.#stamps.plan) this.versions.plan = planVersion;
    if (before !== JSON.stringify([this.#stamps, this.versions])) await this.beat();
  }

  async #call(path, body, tolerated) {
    const options = { agent: this.#agent, headers: HEADERS, method: body ? 'POST' : 'GET', timeout: 30_000 };
    const sent = request(this.#controller.url + CLUSTER_API + path, options);
    sent.on('timeout', () => sent.destroy(new Error(`${path}: no answer`))).end(body && JSON.stringify(body));
    const [response] = await once(sent, 'response');
    const [status, bytes] = [response.statusCode, await bodyOf(response, path.slice(1))];
    if (status >= 300 && status !== tolerated) throw new Error(`${path}: ${status} ${bytes}`);
    return { status, bytes, stamp: response.headers.etag?.slice(1, -1) };
  }
}
