// What the Helm chart renders and refuses, and that k8s/ says the same.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parseConfig, parseSize, secretKeys } from '@colorcdn/core';
import { beforeAll, describe, expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { chartSchema } from '../../scripts/chart-schema.js';
import { scratchDir } from '../kit/cleanup.ts';
import { describeWith, programPath } from '../kit/programs.ts';
import { Job } from '../kit/terminal.ts';
import { examplesIn, textOf } from '../manual/pages.ts';
import { matches, named, ofKind, render, withComponents, workloads } from './kit/kustomize.ts';
import { allows, OTHERS } from './kit/policies.ts';
import { problemsOf } from './kit/strict.ts';

const CHART = 'deploy/helm/colorcdn';
const CONFIG = parse(textOf('k8s/cdn.yaml'));
const EXAMPLE = parse(textOf(`${CHART}/examples/values.yaml`));
const ACME = { directory: 'https://ca.example.net:14000/directory', agreeToTerms: true };
const EVERYTHING = {
  ...EXAMPLE,
  acme: ACME,
  caSecret: 'authority',
  commonLabels: { team: 'video' },
  image: { digest: `sha256:${'0'.repeat(64)}`, pullSecrets: ['registry'] },
  edges: { ...EXAMPLE.edges, workers: 2, tls: { secrets: ['one', 'two'] }, storage: { className: 'fast' } },
  controllers: { ...EXAMPLE.controllers, tls: { secret: 'api' } },
  resolvers: { tls: { acme: true }, service: { annotations: { pool: 'dns' } } },
  redis: { enabled: false },
  externalRedis: { sentinels: ['a:5000', 'b:5000'], master: 'm', existingSecret: 'redis', caSecret: 'ca' },
  monitoring: {
    serviceMonitor: { enabled: true },
    prometheusRule: { enabled: true },
    dashboard: { enabled: true },
  },
};

/** Runs Helm with these values, and with no cluster to ask. */
async function helm(args: string[], values: object): Promise<string> {
  const home = await scratchDir();
  const file = join(home, 'values.json');
  await writeFile(file, JSON.stringify(values));
  const env = { HOME: home, KUBECONFIG: join(home, 'none') };
  return new Job([programPath('helm'), ...args, CHART, '--values', file], { env }).output();
}

/** The objects of a release, whose values are k8s/cdn.yaml and these. */
async function template(values = {}, release = 'cdn') {
  const text = await helm(['template', '--namespace', 'colorcdn', release], { ...CONFIG, ...values });
  return parseAllDocuments(text, { version: '1.1' }).map((document) => document.toJS());
}

const templateOf = (objects, name: string) => named(workloads(objects), name).spec.template;
const containerOf = (objects, name: string) => templateOf(objects, name).spec.containers[0];
const envOf = (objects, name: string) =>
  Object.fromEntries(containerOf(objects, name).env.map((each) => [each.name, each.value ?? each.valueFrom]));
const configOf = (objects) => parse(named(objects, 'cdn-config').data['cdn.yaml']);
const withTokyo = (edges: object) => ({ sites: [{ ...CONFIG.sites[0], edges }, CONFIG.sites[1]] });
const withService = (more: object) => ({ services: [{ ...CONFIG.services[0], ...more }] });
const withOrigin = (more: object) =>
  withService({ origins: [{ url: 'http://origin.example.net', ...more }] });
const withSite = (site: object) => ({ sites: [...CONFIG.sites, site] });

describe("the chart's generated files, which `npm run update:chart` writes", () => {
  it.each([
    ['files/alerts.yaml', 'deploy/prometheus/alerts.yaml'],
    ['files/dashboard.json', 'deploy/grafana/colorcdn.json'],
  ])('%s is a copy of %s', (copy, original) => {
    expect(textOf(`${CHART}/${copy}`)).toBe(textOf(original));
  });

  it("values.schema.json has the config's present keys", () => {
    expect(JSON.parse(textOf(`${CHART}/values.schema.json`))).toEqual(JSON.parse(chartSchema()));
  });
});

describeWith(['helm'], 'the chart', () => {
  let objects: object[];
  let everything: object[];
  beforeAll(async () => {
    [objects, everything] = await Promise.all([template(), template(EVERYTHING)]);
  });

  it('passes the linter, and renders valid objects', async () => {
    expect(await helm(['lint', '--strict'], EXAMPLE)).toContain('0 chart(s) failed');
    const builtIn = [...objects, ...everything].filter(({ apiVersion }) => !apiVersion.includes('coreos'));
    expect(builtIn.flatMap(problemsOf)).toEqual([]);
  });

  it("names the package's version as its image", () => {
    const { version } = JSON.parse(textOf('package.json'));
    expect(containerOf(objects, 'cdn-controller').image).toBe(`colorcdn:${version}`);
  });

  it.each(['docs/reference/configuration.md', 'docs/features/rules.md'])(
    'takes the config in %s as it is',
    async (page) => {
      const config = { ...CONFIG, ...parse(examplesIn(page, 'yaml')[0]) };
      expect(parseConfig(configOf(await template(config)))).toEqual(parseConfig(config));
    },
  );

  it('keeps numbers and words that YAML likes to change', async () => {
    const sites = [{ id: 1000000, serves: ['NO'] }, { id: 'on' }];
    const config = { sites, links: [{ between: [1000000, 'on'], cost: 1e9 }], services: [] };
    const rendered = await template(config);
    expect(configOf(rendered)).toMatchObject(config);
    expect(templateOf(rendered, 'cdn-edge-1000000').spec.nodeSelector).toEqual({
      'colorcdn/site': '1000000',
    });
    expect(templateOf(rendered, 'cdn-edge-on').metadata.labels['colorcdn/site']).toBe('on');
  });

  it("puts a site's settings over the chart's, for that site alone", async () => {
    const tolerations = [{ key: 'cdn', operator: 'Exists' }];
    const rendered = await template({
      edges: { tolerations, nodeSelector: { disk: 'ssd' }, storage: { className: 'fast' } },
      ...withTokyo({
        replicas: 5,
        siteLabel: '',
        tolerations: [],
        storage: { size: '1Ti' },
        resources: { limits: { memory: '8Gi' } },
        env: [{ name: 'COLORCDN_MEMORY', value: '3GiB' }],
      }),
    });
    const [tokyo, osaka] = ['tokyo', 'osaka'].map((site) => named(rendered, `cdn-edge-${site}`).spec);
    expect([tokyo.replicas, osaka.replicas]).toEqual([5, 2]);
    expect(tokyo.template.spec.nodeSelector).toEqual({ disk: 'ssd' });
    expect(osaka.template.spec.nodeSelector).toEqual({ disk: 'ssd', 'colorcdn/site': 'osaka' });
    expect([tokyo, osaka].map((each) => each.template.spec.tolerations)).toEqual([undefined, tolerations]);
    expect(tokyo.volumeClaimTemplates[0].spec).toMatchObject({
      storageClassName: 'fast',
      resources: { requests: { storage: '1Ti' } },
    });
    const { env, resources } = tokyo.template.spec.containers[0];
    expect(resources).toEqual({ requests: { cpu: '1', memory: '2Gi' }, limits: { memory: '8Gi' } });
    expect(env.filter(({ name }) => /MEMORY|CAPACITY/.test(name)).map(({ value }) => value)).toEqual([
      '943718MiB',
      '3GiB',
    ]);
    expect(configOf(rendered)).toEqual(CONFIG);
  });

  it('gives a site with no edge no pods, and lets it have any id', async () => {
    const rendered = await template(withSite({ id: 'Core_1', edges: { replicas: 0 } }));
    expect(workloads(rendered)).toEqual(workloads(objects));
    expect(configOf(rendered).sites[2]).toEqual({ id: 'Core_1' });
  });

  it('restarts no pod for a change of config, a new site or a new edge', async () => {
    const [tokyo, ...others] = EVERYTHING.sites;
    const changed = await template({
      ...EVERYTHING,
      sites: [
        { id: 'kobe', edges: { replicas: 1, addresses: ['203.0.113.30'] } },
        { ...tokyo, edges: { ...tokyo.edges, replicas: 4, addresses: [...tokyo.edges.addresses, '::1'] } },
        ...others,
      ],
      services: [],
      resolver: { ttl: '1m' },
    });
    expect(workloads(changed)).toHaveLength(workloads(everything).length + 1);
    for (const { metadata, spec } of workloads(everything)) {
      expect(templateOf(changed, metadata.name)).toEqual(spec.template);
    }
    expect(JSON.stringify(changed)).not.toContain('subPath');
  });

  it('keeps two releases apart, in names and in what they select', async () => {
    const other = await template(EVERYTHING, 'cdn-colorcdn');
    const keyOf = ({ kind, metadata }) => `${kind} ${metadata.name}`;
    expect(new Set([...everything, ...other].map(keyOf)).size).toBe(2 * everything.length);
    const selectors = everything
      .map(({ spec }) => spec?.selector ?? spec?.podSelector)
      .filter(Boolean)
      .map((selector) => selector.matchLabels ?? selector);
    const [, , forRollout] = containerOf(everything, 'cdn-rollout').args;
    selectors.push(Object.fromEntries(forRollout.split(',').map((pair) => pair.split('='))));
    const selected = (release, selector) =>
      workloads(release).filter(({ spec }) => matches(selector, spec.template.metadata.labels));
    expect(selectors.flatMap((selector) => selected(other, selector))).toEqual([]);
    expect(selected(everything, selectors.at(-1)).map(keyOf).sort()).toEqual([
      'StatefulSet cdn-edge-osaka',
      'StatefulSet cdn-edge-tokyo',
    ]);
  });

  it('makes tokens that differ, unless it is given a Secret', () => {
    expect(new Set(Object.values(named(objects, 'cdn-tokens').data)).size).toBe(3);
    expect(ofKind(everything, 'Secret')).toEqual([]);
  });

  describe('sends viewers', () => {
    it("to a pod's own port 80 by default", () => {
      expect(envOf(objects, 'cdn-edge-tokyo').COLORCDN_PUBLIC_URL).toBe('http://$(POD_IP)');
      expect(containerOf(objects, 'cdn-edge-tokyo').ports[0]).toEqual({ name: 'http', containerPort: 80 });
      expect(allows(objects, {}, templateOf(objects, 'cdn-edge-tokyo').metadata, 80)).toBe(true);
    });

    it("to each edge's load balancer, which keeps serving while the edge stops", () => {
      expect(named(everything, 'cdn-edge-osaka-1').spec).toMatchObject({
        loadBalancerIP: '203.0.113.21',
        publishNotReadyAddresses: true,
        selector: { 'statefulset.kubernetes.io/pod-name': 'cdn-edge-osaka-1' },
        ports: [{ port: 80 }, { port: 443 }],
      });
      const { data } = named(ofKind(everything, 'ConfigMap'), 'cdn-edge-osaka');
      expect(data['cdn-edge-osaka-1']).toBe('COLORCDN_PUBLIC_URL=http://203.0.113.21');
      const [, entrypoint] = /^ENTRYPOINT (.*)/m.exec(textOf('deploy/Dockerfile'));
      expect(containerOf(everything, 'cdn-edge-osaka').command.toSpliced(1, 2)).toEqual(
        JSON.parse(entrypoint),
      );
    });

    it('to a name for each load balancer', async () => {
      const publicHost = '$(POD_NAME).example.net';
      const service = { annotations: { hostname: publicHost } };
      const rendered = await template({ edges: { expose: 'loadBalancer', publicHost, service } });
      expect(envOf(rendered, 'cdn-edge-tokyo').COLORCDN_PUBLIC_URL).toBe('http://$(COLORCDN_ID).example.net');
      expect(named(rendered, 'cdn-edge-tokyo-1').metadata.annotations).toEqual({
        hostname: 'cdn-edge-tokyo-1.example.net',
      });
    });
  });

  it('has nodes, probes and Prometheus use HTTPS when the controller does', () => {
    const [edge, resolver] = ['cdn-edge-tokyo', 'cdn-resolver'].map((name) => envOf(everything, name));
    expect([edge.COLORCDN_CA, resolver.COLORCDN_CA]).toEqual(['/etc/ca/ca.crt', '/etc/ca/ca.crt']);
    expect(resolver.COLORCDN_CONTROLLER).toBe('https://cdn-controller:8700');
    expect(containerOf(everything, 'cdn-edge-tokyo').args).toContain('https://cdn-controller:8700');
    const { startupProbe, readinessProbe, livenessProbe } = containerOf(everything, 'cdn-controller');
    for (const { httpGet } of [startupProbe, readinessProbe, livenessProbe])
      expect(httpGet.scheme).toBe('HTTPS');
    expect(ofKind(everything, 'ServiceMonitor')[0].spec.endpoints[1]).toMatchObject({ scheme: 'https' });
  });

  it('lets controllers reach the sentinels and the certificate authority that the values name', () => {
    for (const port of [5000, 14000]) {
      const reaches = (release) => allows(release, templateOf(release, 'cdn-controller').metadata, {}, port);
      expect([reaches(objects), reaches(everything)]).toEqual([false, true]);
    }
  });

  it("takes Redis's URL from a Secret, which must then have one", async () => {
    const rendered = await template({ redis: { enabled: false }, externalRedis: { existingSecret: 'mine' } });
    expect(envOf(rendered, 'cdn-controller').COLORCDN_REDIS).toEqual({
      secretKeyRef: { name: 'mine', key: 'url', optional: false },
    });
    expect(named(rendered, 'cdn-redis')).toBeUndefined();
  });

  it('hands over the alerts and the dashboard unchanged', () => {
    expect(named(everything, 'cdn-alerts').spec).toEqual(parse(textOf('deploy/prometheus/alerts.yaml')));
    expect(named(everything, 'cdn-dashboard').data['cdn.json']).toBe(textOf('deploy/grafana/colorcdn.json'));
  });

  it('warns of a site with one edge', async () => {
    const notes = await helm(['install', '--dry-run=client', 'cdn'], {
      ...CONFIG,
      ...withTokyo({ replicas: 1 }),
    });
    expect(notes.match(/WARNING.*/g)).toEqual([expect.stringContaining('tokyo has one edge')]);
  });

  it.each([
    [/edgse/, { edgse: {} }],
    [/sites.0.edges.*replica\b/, withTokyo({ replica: 3 })],
    [/services.0.origins.0.*\bsit\b/, withOrigin({ sit: 'tokyo' })],
    [/services.0.rules.0.*tll/, withService({ rules: [{ tll: '2s' }] })],
    [/resolver\b.*replicas/, { resolver: { replicas: 3 } }],
    [/headers.X-Key.*fromfile/, withOrigin({ headers: { 'X-Key': { fromfile: '/a' } } })],
    [/sites: list at least one/, { sites: [] }],
    [/sites\[2].id: there is already a site "Tokyo"/, withSite({ id: 'Tokyo' })],
    [/sites\[new_york].id: .* only lowercase/, withSite({ id: 'new_york' })],
    [/sites\[x{44}].id: .* has 53 characters/, withSite({ id: 'x'.repeat(44) })],
    [/"1st" starts every object's name/, { fullnameOverride: '1st' }],
    [/links\[0].between: there is no site "kobe"/, { links: [{ between: ['tokyo', 'kobe'] }] }],
    [/origins\[0].site: there is no site "kobe"/, withOrigin({ site: 'kobe' })],
    [/origins\[0].url: must have no user/, withOrigin({ url: 'http://me:word@origin.example.net' })],
    [/X-Key.fromFile: controllers have no such/, withOrigin({ headers: { 'X-Key': { fromFile: '/a' } } })],
    [/X-Key.fromEnv: controllers have no such/, withOrigin({ headers: { 'X-Key': { fromEnv: 'A' } } })],
    [/tokyo].edges.addresses: has 1 for 2/, withTokyo({ expose: 'loadBalancer', addresses: ['192.0.2.1'] })],
    [/tokyo].edges.addresses: only go with/, withTokyo({ addresses: ['192.0.2.1'] })],
    [/tokyo].edges.publicHost: must differ/, withTokyo({ publicHost: 'edge.example.net' })],
    [/tokyo].edges.capacity: 2TB doesn't fit/, withTokyo({ capacity: '2TB' })],
    [/tokyo].edges.memory: 2GiB, .* doesn't fit/, withTokyo({ memory: '2GiB' })],
    [/tokyo].edges.tls.acme: needs/, withTokyo({ tls: { acme: true } })],
    [/terminationGracePeriodSeconds: must be at least 150/, { resolver: { ttl: '1.5m' } }],
    [/externalRedis: without the bundled/, { redis: { enabled: false } }],
    [/externalRedis: needs `redis.enabled: false`/, { externalRedis: { url: 'redis://a' } }],
    [/url: must have no password/, { redis: { enabled: false }, externalRedis: { url: 'redis://:word@a' } }],
    [/each need the other/, { redis: { enabled: false }, externalRedis: { sentinels: ['a:1'] } }],
    [
      /larger than the 1 MiB/,
      withSite({ id: 'big', networks: Array(40_000).fill('2001:db8:1111:2222::/64') }),
    ],
  ])('refuses with %s', async (message, values) => {
    await expect(template(values)).rejects.toThrow(message);
  });

  const WITH_SECRET = {
    headers: (value) => withOrigin({ headers: { 'X-Key': value } }),
    secretAccessKey: (value) => withOrigin({ s3: { region: 'r', accessKeyId: 'i', secretAccessKey: value } }),
    secret: (secret) => withService({ signing: { keys: [{ id: 'one', secret }] } }),
    k: (k) =>
      withService({
        signing: { issuers: [{ name: 'i', keys: [{ kid: 'a', kty: 'oct', alg: 'HS256', k }] }] },
      }),
    hmacKey: (hmacKey) => ({ acme: { ...ACME, externalAccount: { keyId: 'i', hmacKey } } }),
  };

  it.each(secretKeys())('takes the secret in `%s` only by reference, and never repeats it', async (key) => {
    const { message } = await template(WITH_SECRET[key]('swordfish-swordfish')).catch((error) => error);
    expect(message).toMatch(new RegExp(`\\.${key}\\S*: is a secret`));
    expect(message).not.toContain('swordfish');
    const controllers = { env: [{ name: 'KEY', valueFrom: { secretKeyRef: { name: 'keys', key: 'one' } } }] };
    const referring = WITH_SECRET[key]({ fromEnv: 'KEY' });
    expect(configOf(await template({ ...referring, controllers }))).toMatchObject(referring);
  });
});

describeWith(['helm', 'kubectl'], 'k8s/ and the chart', () => {
  const LIKE_K8S = {
    image: { repository: 'registry.example.com/colorcdn' },
    tokens: { existingSecret: 'colorcdn' },
  };
  /** Labels and what selects by them differ by design, as do the names and folders of volumes. */
  const NOT_COMPARED = ['labels', 'selector', 'labelSelector', 'volumeMounts', 'volumes', 'imagePullPolicy'];

  /** By kind and name, what an object does. Lists whose order means nothing are maps. */
  function behaviorOf(objects) {
    const byName = (list) => Object.fromEntries(list.map(({ name, ...rest }) => [name, rest]));
    function normal(key: string, value) {
      if (NOT_COMPARED.includes(key) || value === null) return undefined;
      if (key === 'ports') return byName(value);
      if (key === 'COLORCDN_CAPACITY') return parseSize(value.value);
      if (key !== 'containers') return value;
      return value.map(({ env, envFrom = [], args, ...rest }) => {
        const shared = envFrom.flatMap((from) => Object.entries(named(objects, from.configMapRef.name).data));
        const variables = byName([...shared.map(([name, value]) => ({ name, value })), ...env]);
        return { ...rest, variables, args: args.map((arg) => arg.replace(/^app\.kubernetes.*/, 'LABELS')) };
      });
    }
    const compared = objects.filter(
      ({ kind }) => !['Namespace', 'ConfigMap', 'NetworkPolicy'].includes(kind),
    );
    const entries = compared.map(({ metadata, ...rest }) => [`${rest.kind} ${metadata.name}`, rest]);
    return JSON.parse(JSON.stringify(Object.fromEntries(entries), normal).replaceAll('cdn-', ''));
  }

  /** Every connection that the policies let through. */
  function connectionsOf(objects): string[] {
    const pods = workloads(objects).map(({ metadata, spec }) => [
      metadata.name.replace('cdn-', ''),
      spec.template.metadata,
    ]);
    const peers = [...pods, ...Object.entries(OTHERS)];
    const ports = [
      [53, 'UDP'],
      [5300, 'UDP'],
      ...[53, 5300, 6379, 6443, 8080, 8300, 8443, 8700, 9100, 26379].map((port) => [port]),
    ];
    return peers
      .flatMap(([fromName, from]) =>
        peers.flatMap(([toName, to]) =>
          ports
            .filter((port) => allows(objects, from, to, ...port))
            .map((port) => `${fromName} ${toName} ${port}`),
        ),
      )
      .sort();
  }

  it.each([
    [[], {}, {}],
    [
      ['https', 'own-redis', 'redis-ca'],
      { tls: { secrets: ['edge-tls'] } },
      {
        resolvers: { tls: { secrets: ['edge-tls'] } },
        redis: { enabled: false },
        externalRedis: {
          url: 'rediss://redis.example.net:6379',
          existingSecret: 'colorcdn',
          passwordKey: 'redis-password',
          caSecret: 'redis-ca',
        },
      },
    ],
  ])(
    'run the same pods behind the same Services and policies, with components %j',
    async (names, edges, more) => {
      const [kustomized, charted] = await Promise.all([
        render(withComponents('follow-config', ...names)),
        template({
          ...LIKE_K8S,
          ...more,
          edges: { expose: 'hostPort', topologySpreadConstraints: [], ...edges },
        }),
      ]);
      // k8s/ leaves these to Kubernetes' defaults and to `kubectl scale`.
      for (const { metadata, spec } of ofKind(charted, 'StatefulSet')) {
        delete spec.persistentVolumeClaimRetentionPolicy;
        if (metadata.name.includes('edge')) delete spec.replicas;
      }
      const inForce = kustomized.filter(
        ({ kind, metadata }) => !/^PodDisruptionBudget edge-/.test(`${kind} ${metadata.name}`),
      );
      expect(behaviorOf(charted)).toEqual(behaviorOf(inForce));
      expect(connectionsOf(charted)).toEqual(connectionsOf(kustomized));
    },
  );
});
