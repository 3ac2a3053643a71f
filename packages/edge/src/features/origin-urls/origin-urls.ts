import {
  bareHost,
  basePathOf,
  cacheKeyOf,
  type Origin,
  originsFor,
  type RuleSettings,
  type Service,
} from '@colorcdn/core';
import type { CacheRequest } from '../../http/cache-request.ts';
import { leadsElsewhere, parseAbsolute } from '../../media/references.ts';

type Rewrite = NonNullable<RuleSettings['rewrite']>;

/** A request, and the origin that has answered it. */
export interface OriginExchange {
  request: Pick<CacheRequest, 'settings' | 'host' | 'target'>;
  origin: Origin;
}

/** How one origin may spell its own URLs. */
interface Spelling {
  origin: Origin;
  /** Each a bare host, a colon and a port, which is empty if it is the scheme's default. */
  authorities: Set<string>;
  basePath: string;
}

const compiled = new WeakMap<Service, OriginUrls>();

/** Finds the path of a service by which a viewer reaches what one of its origins' URLs names. */
export class OriginUrls {
  readonly #service: Service;
  readonly #spellings: Spelling[];
  readonly #rewrites: Rewrite[];
  readonly #telltales: string[];

  static of(service: Service): OriginUrls {
    const urls = compiled.get(service) ?? new OriginUrls(service);
    compiled.set(service, urls);
    return urls;
  }

  private constructor(service: Service) {
    this.#service = service;
    this.#spellings = service.origins.map(spellingOf);
    this.#rewrites = service.rules?.flatMap(({ rewrite }) => rewrite ?? []) ?? [];
    this.#telltales = [
      ...service.origins.flatMap(({ url, host = '' }) => [bareHost(new URL(url).host), bareHost(host)]),
      ...this.#spellings.map(({ basePath }) => basePath),
      ...this.#rewrites.map(({ to }) => asSent(to)),
    ].flatMap((text) => text.toLowerCase() || []);
  }

  /** A quick test that spares most playlists a closer reading. */
  mayOccurIn(text: string): boolean {
    const lowerCase = text.toLowerCase();
    return this.#telltales.some((telltale) => lowerCase.includes(telltale));
  }

  /** With the reference's query. Nothing for a relative reference, or one that no path of the service leads to. */
  pathFor(reference: string, exchange: OriginExchange): string | undefined {
    const absolute = parseAbsolute(reference);
    const target = absolute?.path ?? reference;
    if (!target.startsWith('/') || leadsElsewhere(target)) return undefined;
    const named = this.#spellings.filter(({ origin, authorities }) =>
      absolute ? authorities.has(authorityOf(absolute)) : origin === exchange.origin,
    );
    // Origins may share a host, and then the one that answered is the likeliest.
    const isAnswering = ({ origin }: Spelling) => Number(origin === exchange.origin);
    for (const { origin, basePath } of named.sort((a, b) => isAnswering(b) - isAnswering(a))) {
      const rest = below(basePath, target);
      const path = rest && this.#beforeRewrite(rest, origin, exchange);
      if (path && !leadsElsewhere(path)) return path;
    }
    return undefined;
  }

  /** Whether the reference names another scheme or server than the one by which `origin` is asked. */
  leavesOrigin(reference: string, origin: Origin): boolean {
    const absolute = parseAbsolute(reference);
    if (!absolute) return false;
    const isSameScheme = !absolute.scheme || origin.url.toLowerCase().startsWith(`${absolute.scheme}:`);
    return !isSameScheme || !spellingOf(origin).authorities.has(authorityOf(absolute));
  }

  /** The target that the rules send to `origin` as `target`. The request's own rewrite is tried first. */
  #beforeRewrite(target: string, origin: Origin, { request }: OriginExchange): string | undefined {
    for (const rewrite of [request.settings.rewrite, undefined, ...this.#rewrites]) {
      const candidate = rewrite ? replacePrefix(target, rewrite.to, rewrite.from) : target;
      const { settings } = cacheKeyOf(this.#service, candidate, request.host);
      const applied = settings.rewrite;
      const sent = applied ? replacePrefix(candidate, applied.from, applied.to) : candidate;
      if (sent === target && originsFor(this.#service, settings).includes(origin)) return candidate;
    }
    return undefined;
  }
}

/** A server joins the Host that it was sent to the port that it listens on, or leaves it as it came. */
function spellingOf(origin: Origin): Spelling {
  const { host, port } = new URL(origin.url);
  const authorities = new Set([authorityOf({ name: host, port })]);
  if (origin.host) {
    authorities.add(authorityOf({ name: origin.host, port }));
    authorities.add(authorityOf({ name: origin.host, port: origin.host.split(':')[1] }));
  }
  return { origin, authorities, basePath: basePathOf(origin) };
}

/** An origin behind a proxy often takes one scheme for the other, so their default ports count as one. */
function authorityOf({ name, port = '' }: { name: string; port: string | undefined }): string {
  return `${bareHost(name)}:${port === '80' || port === '443' ? '' : port}`;
}

/** What follows the base path, if the target lies within it. */
function below(basePath: string, target: string): string | undefined {
  if (!basePath) return target;
  const rest = target.slice(basePath.length);
  if (!target.startsWith(basePath) || !/^(?:[/?#]|$)/.test(rest)) return undefined;
  const stepsOut = !`${URL.parse(target, 'http://origin')?.pathname}/`.startsWith(`${basePath}/`);
  return stepsOut ? undefined : rest.replace(/^\/?/, '/');
}

const replacePrefix = (text: string, from: string, to: string): string =>
  text.startsWith(asSent(from)) ? asSent(to) + text.slice(asSent(from).length) : text;

const asSent = (path: string): string =>
  path.replace(/[^!-~]+/g, (text) => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&'));
