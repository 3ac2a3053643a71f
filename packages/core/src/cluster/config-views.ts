// What each kind of node gets of the config.
import type { Config } from '../config/config.ts';
import { recordProblems } from '../config/dns-records.ts';
import { withoutSecrets } from '../config/secrets.ts';
import type { Service } from '../config/service.ts';

/** A node says in this request field which kind it is. One of protocol 1 sends none. */
export const ROLE_FIELD = 'colorcdn-role';

export type Role = 'edge' | 'resolver';

const PROTOCOL_1_KEYS = {
  service: 'id hosts origins originTimeout contentPattern prefetch layers signing steering images'.split(' '),
  origin: ['url', 'site'],
  link: ['between', 'cost'],
};

/**
 * No token fits a key without a secret, so an edge refuses every viewer, while a resolver still answers for the
 * service. It also shows a controller that is offered this config that it is not the whole one.
 */
const LOCK = { keys: [{ id: 'upgrade-this-edge' }] };

export function configFor(role: Role | undefined, whole: Config): Config {
  const config = withoutExternalAccount(whole);
  if (role === 'edge') return config;
  return role === 'resolver' ? withoutSecrets(config) : forProtocol1(config);
}

/** Only controllers call the certificate authority. */
function withoutExternalAccount(config: Config): Config {
  if (!config.acme?.externalAccount) return config;
  const { externalAccount, ...acme } = config.acme;
  return { ...config, acme };
}

/** The ids of the services that an edge of protocol 1 can't serve as the config says. */
export const servicesBeyondProtocol1 = ({ services }: Config): string[] =>
  services.filter(isBeyondProtocol1).map(({ id }) => id);

/** Edges and resolvers of protocol 1 ask for the config alike, and refuse all of it for one unknown key. */
export function forProtocol1({ acme, ...config }: Config): Config {
  const services = config.services.map((service, at) => {
    if (!isBeyondProtocol1(service)) return knownPartOf(service);
    const { prefetch, ...known } = knownPartOf(service);
    return { ...known, hosts: known.hosts.length > 0 ? known.hosts : [`${at}.invalid`], signing: LOCK };
  });
  const problems = recordProblems({ ...config, services });
  const records = config.resolver.records.filter((_, at) => !problems[at]);
  const links = config.links.map((link) => pick(link, PROTOCOL_1_KEYS.link));
  return { ...config, links, services, resolver: { ...config.resolver, records } };
}

const isWildcard = (host: string): boolean => host.startsWith('*.');

function knownPartOf(service: Service): Service {
  return {
    ...pick(service, PROTOCOL_1_KEYS.service),
    hosts: service.hosts.filter((host) => !isWildcard(host)),
    origins: service.origins.map((origin) => pick(origin, PROTOCOL_1_KEYS.origin)),
  };
}

/** An empty list of rules changes nothing, and nor does an origin's id without a rule. */
function isBeyondProtocol1({ rules = [], ...service }: Service): boolean {
  return (
    rules.length > 0 ||
    service.hosts.some(isWildcard) ||
    service.signing?.issuers !== undefined ||
    hasOtherKeys(service, PROTOCOL_1_KEYS.service) ||
    service.origins.some(({ id, ...origin }) => hasOtherKeys(origin, PROTOCOL_1_KEYS.origin))
  );
}

const hasOtherKeys = (value: object, keys: string[]): boolean =>
  Object.entries(value).some(([key, member]) => member !== undefined && !keys.includes(key));

/** `keys` must hold every required one. */
function pick<Value extends object>(value: Value, keys: string[]): Value {
  return Object.fromEntries(Object.entries(value).filter(([key]) => keys.includes(key))) as Value;
}
