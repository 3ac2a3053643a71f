// The page of error codes, from core's list of them.
import { code, described, groupBy, page, table, withLink } from './markdown.js';

const INTRODUCTION = `Every error has one of these codes. It is in the response's \`Colorcdn-Error\` field, in the log and in a metric, as
[Errors and request ids](errors.md#codes) describes.`;

const HEADINGS = {
  4: '## Faults in the request',
  5: '## Faults in the CDN or the origin',
  none: '## Codes without a status of their own',
};

const BALANCERS = '[load balancers](../operate/load-balancers.md)';
const LINKS = {
  'address-denied': BALANCERS,
  'token-missing': '[signed URLs](signed-urls.md)',
  'config-from-file': '[following a config file](config-file.md)',
  'no-steering': '[content steering](steering.md)',
  'rate-limited': `[quotas](tokens.md#quotas) and ${BALANCERS}`,
  'playlist-unusable': '[the limits](../contribute/parsers.md#limits)',
  unavailable: '[the store](controllers.md#what-happens-when)',
  drained: '[nodes](changes.md#nodes)',
  'too-many-connections': '[open files](memory.md#open-files)',
  'client-over-share': `[one client's share](limits.md#one-clients-share) and ${BALANCERS}`,
  'out-of-memory': '[memory](memory.md)',
  'bad-proxy-header': BALANCERS,
};

export function errorCodesPage(errorCodes) {
  const classOf = ([, { status }]) => (status ? Math.floor(status / 100) : 'none');
  return page(
    'Error codes',
    INTRODUCTION,
    groupBy(Object.entries(errorCodes), classOf).map(([kind, codes]) => [
      HEADINGS[kind],
      table(codes.map(rowOf)),
    ]),
  );
}

const rowOf = ([name, { status, meaning, remedy }]) => ({
  Code: code(name),
  Status: status?.toString(),
  Meaning: described(`The error code ${name}`, meaning),
  'What to do': withLink(described(`The remedy for ${name}`, remedy), LINKS, name),
});
