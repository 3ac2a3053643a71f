// The page of routes, from the controller's OpenAPI document.
import { code, commonTo, contents, described, groupBy, listOf, page, table, withLink } from './markdown.js';
import { defaultOf, describeValue, keysOf } from './values.js';

const INTRODUCTION = `These are all the routes of the controller. [The API](api.md) tells how to call them, and gives the errors that any
of them may answer with. \`GET /openapi.json\` has the same routes, with every field of their answers.

Each route names the [tokens](configuration.md#tokens) that open it. The keys of sites, links and services are those of
[the config](config-keys.md).`;

const MAX_SHAPE_LENGTH = 200;
const CONFIG_PARTS = /^\/v1\/(sites|links|services)/;

/** Each section's heading, and the paths that it takes. The first that fits counts. */
const SECTIONS = {
  'The config': /^\/v1\/config/,
  'Sites, links and services': CONFIG_PARTS,
  Nodes: /^\/v1\/nodes/,
  Plans: /^\/v1\/plan/,
  Jobs: /^\/v1\/(recolor|purges|prewarms|jobs)/,
  'Status and traffic': /^\/v1\/(status|stats|usage|contents|popularity|explain|network)/,
  Administration: /^\/v1\//,
  'Probes and metrics': /^\/[^/]*$/,
  'For edges and resolvers': /^\//,
};

/** By `operationId`. */
const LINKS = {
  putConfig: '[config versions](changes.md#the-config)',
  drainNode: '[nodes](changes.md#nodes)',
  pausePlan: '[the plan](changes.md#the-plan)',
  recolor: '[dry runs](jobs.md#dry-runs)',
  purge: '[purges](jobs.md#purges)',
  prewarm: '[prewarms](jobs.md#prewarms)',
  getJob: '[jobs](jobs.md)',
  getStatus: '[status](status.md)',
  getStats: '[statistics](statistics.md#statistics)',
  listContents: '[top contents](statistics.md#top-contents-and-popularity)',
  explain: '[explain](statistics.md#explain)',
  getUsage: '[usage](usage.md)',
  createToken: '[limited tokens](tokens.md)',
  listCertificates: '[their states](acme.md#states)',
  listAudit: '[the audit log](api.md#the-audit-log)',
  exportState: '[export and import](controllers.md#export-and-import)',
  getMetrics: '[metrics](metrics.md#controller)',
  heartbeat: '[the cluster API](api.md#the-cluster-api)',
};

export function routesPage({ paths, components }) {
  const resolve = (schema) => components.schemas[schema.$ref?.split('/').at(-1)] ?? schema;
  const routes = Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, operation]) => ({ ...operation, method, path })),
  );
  const headings = Object.keys(SECTIONS);
  const sections = new Map(groupBy(routes, ({ path }) => headings.find((each) => SECTIONS[each].test(path))));
  const commonProblems = commonTo(routes.map(problemsOf));
  return page(
    'Routes',
    INTRODUCTION,
    `Sections: ${contents(headings)}.`,
    headings
      .filter((heading) => sections.has(heading))
      .map((heading) => [
        `## ${heading}`,
        sections.get(heading).map((route) => entryOf(route, commonProblems, resolve)),
      ]),
  );
}

function entryOf(route, commonProblems, resolve) {
  const { method, path, summary, operationId, security, parameters = [], requestBody, responses } = route;
  const name = `${method.toUpperCase()} ${path}`;
  const [status, { content }] = Object.entries(responses)[0];
  const headers = parameters.filter((parameter) => parameter.in === 'header');
  const facts = [
    `Token: ${tokensOf(security)}`,
    ...headers.map((header) => `Optional header ${code(header.name)}: ${header.description}`),
    requestBody &&
      `${requestBody.required ? 'Body' : 'Optional body'}: ${shapeOf(requestBody.content, resolve)}`,
    `Answer: ${[status, content && shapeOf(content, resolve)].filter(Boolean).join(' with ')}` +
      (parameters.some(isPaging) ? ', [in pages](api.md#lists)' : ''),
    ...problemsOf(route).filter((problem) => !commonProblems.has(problem)),
  ];
  return [
    `### ${code(name)}`,
    `${withLink(described(`The route ${name}`, summary), LINKS, operationId)}.`,
    facts.flatMap((fact) => (fact ? `- ${fact}` : [])).join('\n'),
    table(inputsOf(route, resolve)),
  ];
}

const isPaging = ({ name, schema }) => name === 'after' || (name === 'limit' && 'default' in schema);

function tokensOf(security) {
  const names = security.flatMap(Object.keys).filter((name) => name !== 'limited');
  const permissions = security.flatMap(({ limited = [] }) => limited).map(code);
  const limited = permissions.length > 0 ? [`a limited one that can ${listOf(permissions)}`] : [];
  return listOf([...names, ...limited]) || 'none';
}

const problemsOf = ({ responses }) =>
  Object.entries(responses)
    .filter(([status]) => status >= 400)
    .map(([status, { description }]) => `Error ${status}: ${description}`);

/** Such as `{ nodes: [{ id, site }], next }`. One that would be too long to read gives only its top level. */
function shapeOf(content, resolve) {
  function outlineOf(schema, depth) {
    const keys = keysOf(resolve(schema.items ?? schema));
    if (depth === 0 || keys.length === 0) return undefined;
    const members = keys.map((key) =>
      [key.name, outlineOf(key.schema, depth - 1)].filter(Boolean).join(': '),
    );
    return schema.items ? `[{ ${members.join(', ')} }]` : `{ ${members.join(', ')} }`;
  }
  const shapes = Object.entries(content).map(([type, { schema }]) => {
    if (schema.$ref?.endsWith('/Config')) return '[the config](config-keys.md)';
    const outline = outlineOf(schema, 2) ?? type.split(';')[0];
    return code(outline.length > MAX_SHAPE_LENGTH ? outlineOf(schema, 1) : outline);
  });
  return listOf(shapes);
}

/** The config's keys have their own page, and nobody writes what the nodes send. */
function inputsOf({ path, tags, parameters = [], requestBody }, resolve) {
  const rowOf = (name, place, schema, fallback, meaning) => ({
    Name: code(name),
    In: place,
    Value: describeValue(schema),
    Default: fallback,
    Meaning: described(`${name} in the ${place} of ${path}`, meaning),
  });
  const body = requestBody?.content['application/json'].schema;
  const fields =
    body && !body.$ref && !CONFIG_PARTS.test(path) && tags.includes('admin') ? keysOf(resolve(body)) : [];
  return [
    ...parameters
      .filter((parameter) => parameter.in === 'query' && !isPaging(parameter))
      .map(({ name, in: place, schema, required, description }) =>
        rowOf(name, place, schema, defaultOf(schema, required), description),
      ),
    ...fields.map(({ name, schema, fallback, description }) =>
      rowOf(name, 'body', schema, fallback, description),
    ),
  ];
}
