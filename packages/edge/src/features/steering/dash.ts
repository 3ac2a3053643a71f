import { AFTER_PROGRAM_INFORMATION, escapeXml, hasElement, outlineMpd } from '../../media/mpd-text.ts';
import { leadsElsewhere } from '../../media/references.ts';
import { textOf } from '../../media/spelling.ts';
import { piecesOfXml } from '../../media/xml-values.ts';
import { type Pathways, urlOn, withoutClones } from './pathways.ts';

const BASE_URL = /<(?:\w+:)?BaseURL(\s[^<>]*)?(?<!\/)>([^<]*)<\/(?:\w+:)?BaseURL>/g;

/** Gives an MPD a BaseURL for each pathway, and a live one a Location too, so that its reloads move as well. */
export function steerDash(mpd: string, { steeringUrl, own, spares, path, query }: Pathways): string {
  const outline = outlineMpd(mpd);
  if (!outline || hasElement(outline.text, 'ContentSteering')) return mpd;
  const { text, rootTag, namespace, start, periods, end } = outline;
  const [given] = text.slice(start, periods).matchAll(BASE_URL);
  const head = text.slice(start, periods).replace(given?.[0] ?? '', '');
  const [, attributes = '', base = ''] = given ?? [];
  // Several BaseURLs, or one on another host, are the origin's own way to spread players.
  if (hasElement(head, 'BaseURL') || leadsElsewhere(textOf(piecesOfXml(base)))) return mpd;

  const element = (name: string, attributes: string, content: string) =>
    `<${namespace}${name} ${attributes}>${content}</${namespace}${name}>\n`;
  const kept = attributes.replace(/\sserviceLocation\s*=\s*(?:"[^"]*"|'[^']*')/, '');
  const pathways = [own, ...spares].map(({ id, url }) => ({ id, url: escapeXml(url) }));
  const added = pathways.map((pathway) =>
    element(
      'BaseURL',
      `serviceLocation="${pathway.id}"${kept}`,
      urlOn(pathway, escapeXml(path), base.trim()),
    ),
  );
  if (/\stype\s*=\s*["']dynamic/.test(rootTag) && !hasElement(head, 'Location')) {
    for (const { id, url } of pathways)
      added.push(element('Location', `serviceLocation="${id}"`, url + escapeXml(path + query)));
  }
  const rest = head + text.slice(periods, end);
  // A clone takes only the elements whose serviceLocation is its pathway's, which one of the origin's may happen to be.
  const server = /\sserviceLocation\s*=/.test(rest) ? withoutClones(steeringUrl) : steeringUrl;
  const steering = element('ContentSteering', `defaultServiceLocation="${own.id}"`, escapeXml(server));
  const at = rest.search(AFTER_PROGRAM_INFORMATION);
  return [text.slice(0, start), rest.slice(0, at), ...added, rest.slice(at), steering, text.slice(end)].join(
    '',
  );
}
