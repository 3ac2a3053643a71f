import { InputError } from './errors.ts';

const MAX_ELEMENTS = 250_000;
const MAX_ATTRIBUTES = 500_000;
const MAX_OF_AN_ELEMENT = 256;
const MAX_DEPTH = 64;

/** What holds no elements, or else a tag with the text after it. */
const MARKUP = /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)|<([^<]*)/gs;
const IN_TAG = /"[^"]*"|'[^']*'|=|\/?>/g;

/** A parsed element takes about a kilobyte, so a text is counted first. Whether it is well formed is not checked. */
export function checkXmlLimits(
  text: string,
  refuse = (problem: string): Error => new InputError(problem),
): void {
  let [elements, attributes, depth] = [0, 0, 0];
  for (const [, tag = '!'] of text.matchAll(MARKUP)) {
    if (tag.startsWith('/')) {
      depth--;
      continue;
    }
    // A comment takes memory too.
    if (++elements > MAX_ELEMENTS) throw refuse(`more than ${MAX_ELEMENTS} elements`);
    if (tag.startsWith('!')) continue;
    const { count, isEmpty } = scanTag(tag);
    attributes += count;
    if (count > MAX_OF_AN_ELEMENT) throw refuse(`an element has more than ${MAX_OF_AN_ELEMENT} attributes`);
    if (attributes > MAX_ATTRIBUTES) throw refuse(`more than ${MAX_ATTRIBUTES} attributes`);
    if (!isEmpty && ++depth > MAX_DEPTH) throw refuse(`elements are nested more than ${MAX_DEPTH} deep`);
  }
}

function scanTag(tag: string): { count: number; isEmpty: boolean } {
  let count = 0;
  IN_TAG.lastIndex = 0;
  for (let found = IN_TAG.exec(tag); found; found = IN_TAG.exec(tag)) {
    if (found[0] === '=') count++;
    else if (found[0].endsWith('>')) return { count, isEmpty: found[0] === '/>' };
  }
  return { count, isEmpty: false };
}
