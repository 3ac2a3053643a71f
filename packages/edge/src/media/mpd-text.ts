// The top level of an MPD as text, for edits that add elements to it.

/** Its group is a CDATA section, in which nothing is a comment. */
const COMMENT = /(<!\[CDATA\[.*?(?:\]\]>|$))|<!--.*?(?:-->|$)/gs;
const ROOT = /<(\w+:)?MPD\s(?:[^<>"']*(?:"[^"<]*"|'[^'<]*')){0,256}[^<>"']*>/;
/** The schema puts BaseURL and then Location after ProgramInformation, and before all else. */
export const AFTER_PROGRAM_INFORMATION = /<(?!\/|(?:\w+:)?(?:ProgramInformation|Title|Source|Copyright)\b)/;

/** `text` has no comments. In it the root's content runs from `start` to `end`, and its first Period is at `periods`. */
export function outlineMpd(mpd: string) {
  const text = mpd.replace(COMMENT, '$1');
  const root = ROOT.exec(text);
  const [periods, end] = [text.search(/<(?:\w+:)?Period\b/), text.search(/<\/(?:\w+:)?MPD\s*>/)];
  if (!root || periods < root.index || end < periods) return undefined;
  const [rootTag, namespace = ''] = root;
  return { text, rootTag, namespace, start: root.index + rootTag.length, periods, end };
}

export const hasElement = (text: string, name: string): boolean =>
  new RegExp(`<(?:\\w+:)?${name}\\b`).test(text);

export const escapeXml = (url: string): string => url.replaceAll('&', '&amp;');
