// A controller's routes, as it describes them itself.
import { Admin } from '../../kit/admin.ts';
import { HOST } from '../../kit/cluster.ts';
import { CLUSTER_TOKEN } from '../../kit/service.ts';
import type { Schema } from './compare.ts';

interface Route {
  /** Its parameters and body, as one object. */
  sent: Schema;
  /** Each status, with its header fields and the body of each media type, as one object. */
  received: Schema;
  tokens: string[];
}

const objectOf = (parts: [name: string, Schema, isRequired?: boolean][]): Schema => ({
  type: 'object',
  properties: Object.fromEntries(parts),
  required: parts.filter(([, , isRequired]) => isRequired).map(([name]) => name),
});

const schemasIn = (named = {}): Schema =>
  objectOf(Object.entries<{ schema: Schema }>(named).map(([name, { schema }]) => [name, schema]));

function routeOf({ parameters = [], requestBody, responses, security }): Route {
  const given = parameters.map((each) => [`${each.in} ${each.name}`, each.schema, each.required]);
  const body = requestBody ? [['body', schemasIn(requestBody.content), requestBody.required]] : [];
  const answers = Object.entries<{ headers?: object; content?: object }>(responses);
  return {
    sent: objectOf([...given, ...body]),
    received: objectOf(
      answers.map(([status, each]) => [status, schemasIn({ ...each.headers, ...each.content })]),
    ),
    tokens: security.flatMap(Object.keys),
  };
}

/** By method and path, such as `GET /v1/nodes/{id}`. */
export async function routesOf(controller: string): Promise<Map<string, Route>> {
  const { paths, components } = await new Admin(controller).get('/openapi.json');
  const resolve = (_: string, value) =>
    value?.$ref ? components.schemas[value.$ref.split('/').at(-1)] : value;
  const routes = new Map<string, Route>();
  for (const [path, methods] of Object.entries<object>(JSON.parse(JSON.stringify(paths, resolve))))
    for (const [method, operation] of Object.entries(methods))
      routes.set(`${method.toUpperCase()} ${path}`, routeOf(operation));
  return routes;
}

/** Asks each GET route among `routes` about what a day has left. Only JSON bodies are kept. */
export async function readEverything(controller: string, routes: Map<string, Route>) {
  const admin = new Admin(controller);
  const [purge] = (await admin.get('/v1/jobs?kind=purge')).jobs;
  const examples = { services: 'vod', versions: 1, jobs: purge.id, links: 'a/b' };
  const answers: Record<string, { status: number; body?: unknown }> = {};
  for (const [route, { tokens }] of routes) {
    const [method, template] = route.split(' ');
    if (method !== 'GET' || template === '/openapi.json') continue;
    const path = template
      .replace(/(\w+)(?:\/\{\w+\})+/, (_, list) => `${list}/${examples[list] ?? 'b'}`)
      .replace(/explain$/, `explain?edge=b&url=http://${HOST}/film/0.ts`);
    const fields = tokens.includes('cluster') ? { authorization: `Bearer ${CLUSTER_TOKEN}` } : {};
    const response = await admin.send('GET', path, undefined, fields);
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    answers[template] = { status: response.status, body: isJson ? JSON.parse(text) : undefined };
  }
  return answers;
}
