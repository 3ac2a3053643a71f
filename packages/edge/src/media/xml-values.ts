// Reads XML for where its values stand, so that one can be edited and all other bytes kept.
import { Tokenizer } from 'htmlparser2';
import { type Piece, piecesOf } from './spelling.ts';

/** An attribute's value, or a run of text, without the white space around it. */
export interface XmlValue {
  start: number;
  end: number;
  isCdata: boolean;
}

export interface XmlVisitor {
  /** Gets the element's name without its namespace prefix. */
  open(name: string): void;
  attribute(name: string, value: XmlValue): void;
  text(value: XmlValue): void;
  close(): void;
}

const ENTITY = /(&(?:#\d+|#x[\da-f]+|amp);)/i;

export function visitXml(xml: string, visitor: XmlVisitor): void {
  let attribute = '';
  const trimmed = (start: number, end: number, isCdata = false): XmlValue => {
    while (start < end && xml.charCodeAt(start) <= 32) start++;
    while (start < end && xml.charCodeAt(end - 1) <= 32) end--;
    return { start, end, isCdata };
  };
  const text = (value: XmlValue) => value.start < value.end && visitor.text(value);
  const ignore = () => undefined;
  const tokenizer = new Tokenizer(
    { xmlMode: true, decodeEntities: false },
    {
      onopentagname(start, end) {
        const name = xml.slice(start, end);
        visitor.open(name.slice(name.indexOf(':') + 1));
      },
      onattribname(start, end) {
        attribute = xml.slice(start, end);
      },
      onattribdata: (start, end) => visitor.attribute(attribute, trimmed(start, end)),
      ontext: (start, end) => text(trimmed(start, end)),
      oncdata: (start, end, closing) => text(trimmed(start, end - closing, true)),
      onclosetag: () => visitor.close(),
      onselfclosingtag: () => visitor.close(),
      onattribend: ignore,
      onattribentity: ignore,
      oncomment: ignore,
      ondeclaration: ignore,
      onend: ignore,
      onopentagend: ignore,
      onprocessinginstruction: ignore,
      ontextentity: ignore,
    },
  );
  tokenizer.write(xml);
  tokenizer.end();
}

export function piecesOfValue(xml: string, { start, end, isCdata }: XmlValue): Piece[] {
  const written = xml.slice(start, end);
  return isCdata || !written.includes('&') ? [{ written, read: written }] : piecesOfXml(written);
}

/** Reads only the entities that can tell where a URL leads: those of ASCII's characters. */
export const piecesOfXml = (text: string): Piece[] =>
  piecesOf(text, ENTITY, (entity) => {
    const code = entity[1] === '#' ? Number(`0${entity.slice(2, -1)}`) : '&'.charCodeAt(0);
    return code < 128 ? String.fromCharCode(code) : undefined;
  });
