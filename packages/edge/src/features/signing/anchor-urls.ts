// A player does not carry a query over to relative URLs. Once they start with "/", `signStep` gives them the token.
import { stepOf } from '../../concurrency/offload.ts';
import { AFTER_PROGRAM_INFORMATION, escapeXml, hasElement, outlineMpd } from '../../media/mpd-text.ts';
import { editReferences, isHls, leadsElsewhere } from '../../media/references.ts';
import { textOf } from '../../media/spelling.ts';
import type { Draft } from '../../media/template.ts';
import { piecesOfXml } from '../../media/xml-values.ts';

const URL_ELEMENT = /(<(?:\w+:)?(?:BaseURL|Location|PatchLocation)(?:\s[^<>]*)?(?<!\/)>)([^<]*)(?=<\/)/g;
/** What would end a URL within a playlist, or be taken for a variable there. */
const UNSAFE = /["<>{}]/g;

export const anchorStep = (path: string) =>
  stepOf(import.meta.url, anchorPlaylist, path.replace(UNSAFE, encodeURIComponent));

/** @public The thread imports it by name. */
export function anchorPlaylist(draft: Draft, path: string): Draft {
  const { text, query } = draft;
  if (!isHls(text)) return { ...draft, text: anchorMpd(text, path) };
  const anchor = (reference: string) => baseFor(reference, path) + reference;
  return { ...draft, text: editReferences(text, anchor, { hosts: [], host: '', query }) };
}

/** What must stand before a reference in the document at `path`, so that it no longer depends on that. */
export function baseFor(reference: string, path: string): string {
  if (reference.startsWith('/') || leadsElsewhere(reference)) return '';
  return reference.startsWith('?') ? path : path.slice(0, path.lastIndexOf('/') + 1);
}

/** Every URL of the media resolves against a BaseURL at the top, so an MPD without one gets one. */
function anchorMpd(mpd: string, path: string): string {
  const outline = outlineMpd(mpd);
  if (!outline) return mpd;
  const { text, namespace, start, periods } = outline;
  const anchor = (url: string) => escapeXml(baseFor(textOf(piecesOfXml(url)), path)) + url;
  const head = text.slice(start, periods).replace(URL_ELEMENT, (_, tag, url) => tag + anchor(url.trim()));
  const added = hasElement(head, 'BaseURL') ? '' : `<${namespace}BaseURL>${anchor('')}</${namespace}BaseURL>`;
  const rest = head + text.slice(periods);
  const at = rest.search(AFTER_PROGRAM_INFORMATION);
  return text.slice(0, start) + rest.slice(0, at) + added + rest.slice(at);
}
