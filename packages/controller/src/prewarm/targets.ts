import {
  type Config,
  HostIndex,
  InputError,
  type PrewarmRequest,
  type PrewarmTask,
  quote,
} from '@colorcdn/core';

/** Stands for the service in the URL of a playlist that was given as a path. */
const OWN_HOST = 'service.invalid';

export type PrewarmTarget = Pick<PrewarmTask, 'host' | 'target'>;

/** Turns URLs into the paths and queries that edges ask their origins for. No host in a URL is ever contacted. */
export class Targets {
  readonly #service: string;
  readonly #hosts: HostIndex;
  /** Otherwise a path is one object under all of the service's hosts. */
  readonly #goesByHost: boolean;

  constructor({ services }: Config, service: string) {
    const found = services.find(({ id }) => id === service);
    if (!found) throw new InputError(`prewarm: service: there is no service "${service}"`);
    this.#goesByHost = found.rules?.some(({ match }) => match?.hosts) ?? false;
    this.#service = service;
    this.#hosts = new HostIndex(services);
  }

  /** Nothing for a URL outside the service. */
  of(text: string): PrewarmTarget | undefined {
    const absolute = absoluteUrl(text);
    if (!URL.canParse(absolute)) return undefined;
    const { protocol, host, pathname, search } = new URL(absolute);
    const isOwn = host === OWN_HOST || this.#hosts.find(host)?.id === this.#service;
    if (!isOwn || !/^https?:$/.test(protocol)) return undefined;
    return { target: pathname + search, ...(host !== OWN_HOST && this.#goesByHost && { host }) };
  }

  check({ urls = [], playlist }: PrewarmRequest): void {
    const stranger = [...urls, playlist ?? '/'].find((url) => !this.of(url));
    if (stranger) throw new InputError(`prewarm: ${quote(stranger)} is not a URL of "${this.#service}"`);
  }
}

export const absoluteUrl = (text: string): string =>
  text.startsWith('/') ? `http://${OWN_HOST}${text}` : text;
