// The page of config keys, from the config's schema.
import { z } from 'zod';
import { secretMarks } from '../../packages/core/dist/config/secret-marks.js';
import { anchorOf, code, described, page, table, withLink } from './markdown.js';
import { describeValue, keysOf } from './values.js';

const INTRODUCTION = `These are all the keys of [the config](configuration.md#the-config). An unknown key is an error.

In a name, \`[]\` stands for each item of a list. A key with nothing under Default may be left out. A required key
under an optional one is needed only if you give that one.

| Value | Form |
| --- | --- |
| id | 1 to 63 letters, digits, \`.\`, \`_\` or \`-\`, starting with a letter or digit |
| duration | A number with \`ms\`, \`s\`, \`m\`, \`h\` or \`d\` |
| size | Bytes, or a number with a unit, such as \`20MB\` or \`512MiB\` |
| bit rate | A number with \`kbps\`, \`Mbps\`, \`Gbps\` or \`Tbps\` |
| URL | \`http://\` or \`https://\`, without a user, query or fragment |
| secret | Text that the admin API [never shows](rules.md#secrets). A file may give it [by reference](config-file.md#secrets-by-reference). Leave it out only to keep the stored one |

[How it works](../start/concepts.md) explains terms such as color, plan, content and recency area.`;

const LINKS = {
  acme: '[ACME](acme.md)',
  'sites[].serves': '[placing a client](resolver.md#placing-a-client)',
  'sites[].tier': '[tiers](planning.md#tiers)',
  'sites[].region': '[regions](planning.md#regions)',
  'links[].capacity': '[link capacities](planning.md#link-capacities)',
  'services[].hosts': '[hosts](rules.md#hosts)',
  'services[].prefetch': '[prefetching](prefetch.md)',
  'services[].layers': '[the layered cache](layers.md#allocation)',
  'services[].signing': '[signed URLs](signed-urls.md)',
  'services[].signing.issuers': '[issuers and keys](uri-signing.md#issuers-and-keys)',
  'services[].steering': '[content steering](steering.md)',
  'services[].images': '[image variants](images.md)',
  'services[].origins[].headers': '[origins](rules.md#origins)',
  'services[].origins[].s3': '[S3](rules.md#s3)',
  'services[].rules[].match': '[matching](rules.md#matching)',
  'services[].rules[].ttl': '[caching](rules.md#caching)',
  'services[].rules[].force': "[what a lifetime doesn't share](rules.md#what-a-lifetime-doesnt-share)",
  'services[].rules[].query': '[the query in the key](rules.md#the-query-in-the-key)',
  'services[].rules[].followRedirects': '[choosing an origin](rules.md#choosing-an-origin)',
  'services[].rules[].nextOriginOn': '[failover](fetching.md#failover)',
  'services[].rules[].cors': '[response fields and CORS](rules.md#response-fields-and-cors)',
  'services[].rules[].allow': '[restricting access](rules.md#restricting-access)',
  'coloring.lruShare': '[the automatic share](planning.md#the-automatic-lru-share)',
  'coloring.originCost': '[the price of transit](planning.md#homes-and-the-price-of-transit)',
  'coloring.eviction': '[storage and eviction](caching.md)',
  'coloring.gtsfdWeights': '[GTSFD](caching.md#gtsfd)',
  'coloring.preloadRate': '[prefetching and preloading](prefetch.md)',
  'resolver.defaultSite': '[placing a client](resolver.md#placing-a-client)',
  'resolver.records[].value': '[your own records](resolver.md#your-own-records)',
  'resolver.rateLimit': '[the rate limit](resolver.md#rate-limit)',
};

export function configKeysPage(configSchema) {
  const override = ({ zodSchema, jsonSchema }) => {
    if (secretMarks.has(zodSchema)) jsonSchema.title = 'secret';
  };
  const sections = sectionsOf(z.toJSONSchema(configSchema, { io: 'input', override }), '');
  return page(
    'Config keys',
    INTRODUCTION,
    sections.map(({ path, rows }) => [`## ${path ? code(path) : 'Top level'}`, table(rows)]),
  );
}

/** A list's items and the top level's objects have sections of their own. Other objects' keys follow their parent. */
function sectionsOf(schema, path) {
  const below = [];
  const rowsOf = (object, prefix) =>
    keysOf(object).flatMap(({ name, schema: value, description, fallback }) => {
      const key = prefix + name;
      const place = path ? `${path}.${key}` : key;
      const [inner, innerPath] = value.items ? [value.items, `${place}[]`] : [value, place];
      const hasSection = keysOf(inner).length > 0 && (!path || inner !== value);
      if (hasSection) below.push(...sectionsOf(inner, innerPath));
      const row = {
        Key: code(key),
        Value: hasSection ? `[${describeValue(value)}](#${anchorOf(innerPath)})` : describeValue(value),
        Default: fallback,
        Meaning: withLink(described(`The config key ${place}`, description), LINKS, place),
      };
      return hasSection ? [row] : [row, ...rowsOf(value, `${key}.`)];
    });
  return [{ path, rows: rowsOf(schema, '') }, ...below];
}
