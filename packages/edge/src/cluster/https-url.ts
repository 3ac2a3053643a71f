import { type Config, edgeNamer, isHttpsUrl } from '@colorcdn/core';
import type { Certificates, Endpoint, Logger } from '@colorcdn/runtime';
import type { AddressOptions } from './addresses.ts';

/**
 * Returns the function that says where HTTPS viewers can reach the edge now, under its name in the zone. It gives
 * nothing while a browser would refuse the edge's certificate for that name.
 */
export function httpsUrlFinder(
  { id, publicUrl = '', publicTlsPort, logger }: AddressOptions & { id: string; logger: Logger },
  tls: { endpoint: Endpoint; certificates: Certificates } | undefined,
): (config: Config | undefined) => string | undefined {
  // With an https:// public URL, the operator has chosen another name.
  if (!tls || isHttpsUrl(publicUrl)) return () => undefined;
  const port = publicTlsPort ?? tls.endpoint.port;
  let named: { config?: Config; name?: string } = {};
  let lastNews: string | undefined;

  return (config) => {
    if (config && config !== named.config) named = { config, name: edgeNamer(config)(id) };
    const { name } = named;
    if (!name) return undefined;
    const url = tls.certificates.covers(name) ? new URL(`https://${name}:${port}`).origin : undefined;
    const news = url
      ? `redirects and steering may send HTTPS viewers to ${url}`
      : `redirects and steering send no HTTPS viewers here: no valid certificate covers ${name}`;
    if (news !== lastNews) logger[url ? 'info' : 'warn'](news);
    lastNews = news;
    return url;
  };
}
