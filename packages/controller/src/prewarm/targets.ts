import { type Config, HostIndex, InputError, type PrewarmRequest, quote } from '@colorcdn/core';

/** Stands for the service in the URL of a playlist that was given as a path. */
const OWN_HOST = 'service.invalid';

/** Turns URLs into the paths and queries that edges ask their origins for. No host in a URL is ever contacted. */
export class Targets {
  readonly #service: string;
  readonly #hosts: HostIndex;

  constructor({ services }: Config, service: string) {
    if (!services.some(({ id }) => id === service)) {
      throw new InputError(`prewarm: service: there is no service "${service}"`);
    }
    this.#service = service;
    this.#hosts = new HostIndex(services);
  }

  /** Nothing for a URL outside the service. */
  of(text: string): string | undefined {
    const absolute = absoluteUrl(text);
    if (!URL.canParse(absolute)) return undefined;
    const { protocol, host, pathname, search } = new URL(absolute);
    const isOwn = host === OWN_HOST || this.#hosts.find(host)?.id === this.#service;
    return isOwn && /^https?:$/.test(protocol) ? pathname + search : undefined;
  }

  check({ urls = [], playlist }: PrewarmRequest): void {
    const stranger = [...urls, playlist ?? '/'].find((url) => !this.of(url));
    if (stranger) throw new InputError(`prewarm: ${quote(stranger)} is not a URL of "${this.#service}"`);
  }
}

export const absoluteUrl = (text: string): string =>
  text.startsWith('/') ? `http://${OWN_HOST}${text}` : text;
