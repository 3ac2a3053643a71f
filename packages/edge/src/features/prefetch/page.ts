import { Parser } from 'htmlparser2';
import { textOf } from '../../media/classify-playlist.ts';
import { ownTarget, type Source, urlOf } from './targets.ts';

const MAX_REFERENCES = 1000;
/** The parser takes quadratic time on elements that are never closed, or are closed by another's end tag. */
const MAX_DEPTH = 512;
const MAX_ELEMENTS = 20_000;
/** Every link is resolved against it. */
const MAX_BASE_LENGTH = 2048;
const EMBEDDING = new Map([
  ['img', 'src'],
  ['script', 'src'],
  ['iframe', 'src'],
  ['video', 'poster'],
]);

/** Targets of the service, in document order, each once. */
export interface Page {
  links: string[];
  embeds: string[];
}

export function readPage(bytes: Buffer, source: Source): Page {
  const url = urlOf(source);
  const [links, embeds] = [new Set<string>(), new Set<string>()];
  let base: string | undefined;
  let [depth, elements] = [0, 0];
  function add(targets: Set<string>, reference: string | undefined) {
    const target = reference && targets.size < MAX_REFERENCES && ownTarget(reference, base ?? url, source);
    if (target && target !== source.target) targets.add(target);
  }
  function setBase(href: string) {
    base ??= URL.parse(href, url)?.href;
    if (base && base.length > MAX_BASE_LENGTH) parser.pause();
  }
  const parser = new Parser({
    onopentag(name, attributes) {
      const { href, rel = '', download } = attributes;
      const embedding = EMBEDDING.get(name);
      if (++depth > MAX_DEPTH || ++elements > MAX_ELEMENTS) parser.pause();
      else if (embedding) add(embeds, attributes[embedding]);
      else if (name === 'base' && href) setBase(href);
      else if (name === 'link' && /\b(?:stylesheet|icon|modulepreload)\b/i.test(rel)) add(embeds, href);
      else if (/^a(?:rea)?$/.test(name) && download === undefined && !/\bnofollow\b/i.test(rel))
        add(links, href);
    },
    onclosetag: () => void depth--,
  });
  parser.end(textOf(bytes));
  return { links: [...links], embeds: [...embeds] };
}
