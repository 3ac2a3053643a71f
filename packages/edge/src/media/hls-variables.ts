// EXT-X-DEFINE (RFC 8216bis, 4.3 and 4.4.2.3).
import { type Piece, piecesOf, textOf } from './spelling.ts';

export const DEFINITION = /^[ \t]*#EXT-X-DEFINE:.*/gm;
const ATTRIBUTE = /\b(NAME|VALUE|QUERYPARAM|IMPORT)="([^"]*)"/g;
const VARIABLE = /(\{\$[\w-]+\})/;
/** What a viewer's query may bring into a playlist without ending a URL there. */
const PLAIN_VALUE = /^[!#-z|~]*$/;

/** After one of these characters, a variable can't decide where a URL leads. */
const LEADING_VARIABLE = /(?<![?&=])\{\$/;

/** Whether two viewers' queries may have an edit treat the playlist's URLs differently. */
export const dependsOnQuery = (playlist: Buffer): boolean =>
  playlist.includes('QUERYPARAM') && LEADING_VARIABLE.test(playlist.toString('latin1'));

/**
 * Returns what reads a reference with the playlist's variables. An imported one has no value here, since only the
 * player knows which master playlist it came by. `spend` is told each text's length before the text is built.
 */
export function readVariables(
  playlist: string,
  query: string,
  spend: (length: number) => void,
): (reference: string) => Piece[] {
  const values = new Map<string, string | undefined>();
  const parameters = new Map(
    [...new URLSearchParams(query)].reverse().filter(([, value]) => PLAIN_VALUE.test(value)),
  );
  const read = (text: string): Piece[] => {
    spend(text.length);
    return piecesOf(text, VARIABLE, (variable) => {
      const value = values.get(variable.slice(2, -1));
      spend(value?.length ?? 0);
      return value;
    });
  };
  for (const [line] of playlist.matchAll(DEFINITION)) {
    const attributes: Record<string, string | undefined> = {};
    for (const [, key = '', value] of line.matchAll(ATTRIBUTE)) attributes[key] = value;
    const { NAME, VALUE, QUERYPARAM, IMPORT } = attributes;
    const name = NAME ?? QUERYPARAM ?? IMPORT;
    if (name === undefined || values.has(name)) continue;
    if (QUERYPARAM) values.set(name, parameters.get(name));
    else values.set(name, VALUE && textOf(read(VALUE)));
  }
  return read;
}
