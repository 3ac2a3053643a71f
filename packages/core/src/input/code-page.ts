// Text in a legacy code page, which nothing in a file names. Most can't be told apart, so a word is read only where
// its bytes look like Western European or Japanese writing. Any other byte above 127 is kept as two of the
// noncharacters that Unicode sets aside for a program's own use: harmless in a comment, and refused in a value.
import { isUtf8 } from 'node:buffer';
import { InputError, quote } from './errors.ts';

export const NOT_UTF8 =
  'the text is not UTF-8, and may be in any legacy code page (such as Windows-1252 or Shift JIS); save the file as UTF-8';
/** A word is a run of bytes from this one up, since the second byte of a Shift JIS character is never lower. */
export const LEAST_WORD_BYTE = 0x40;
export const MAX_WORD_BYTES = 1024;

const NON_ASCII_WORD = /(?<![@-\xff])[@-\x7f]*[\x80-\xff][@-\xff]*/g;
const NON_ASCII = /[^\0-\x7f]+/;
const NONCHARACTER = 0xfdd0;

/** Kana, punctuation and the everyday kanji. Chinese and Korean code pages start their characters elsewhere. */
const TWO_JAPANESE = /^[@-~]*(?:[\x81-\x98][@-\xfc]){2}/;
/** Without Ð, Þ and Ý, and with Ñ, Ì and Ò only where Western words have them: elsewhere they are Turkish or Slavic. */
const WESTERN_LETTERS = /(?:[ßàáâãäåæçèéêëíîïóôõöøùúûüœ]|ñ(?=[aeiouáéíóú])|[ìò](?![a-z]))+/gi;
const WESTERN_SIGNS = /^[“„‘«¿¡]|[”“’»…®™°²]$|(?<=[a-z])[’–—](?=[a-z])|^[–—•·€£§©°µ×à\xa0]$/gi;

/** False for text with bytes whose code page could not be told. */
export const isLegible = (text: string): boolean => !/[\uFDD0-\uFDDF]/.test(text);

/** Reads what is not UTF-8 in one file, from its start. */
export class CodePage {
  readonly #western = new TextDecoder('windows-1252');
  readonly #japanese = new TextDecoder('shift_jis');
  #guess: 'Windows-1252' | 'Shift JIS' | undefined;
  #noted = false;

  /** Takes whole words. Those that are UTF-8 stay so, since files get pasted together. */
  decode(bytes: Buffer): string {
    return bytes.toString('latin1').replace(NON_ASCII_WORD, (word) => {
      const raw = Buffer.from(word, 'latin1');
      if (isUtf8(raw)) return raw.toString();
      const text = raw.length <= MAX_WORD_BYTES ? this.#read(raw, word) : undefined;
      return text ?? word.replace(/[\x80-\xff]/g, keepUnread);
    });
  }

  /**
   * For each value that bears on the result. Throws an InputError for one that is not legible, and returns a note
   * for the first that rests on a guess. Neither shows the whole value, which may be a secret.
   */
  vouch(value: string, place: () => string): string | undefined {
    const [letters] = NON_ASCII.exec(value) ?? [];
    if (!letters) return undefined;
    if (!isLegible(value)) throw new InputError(`${place()}: ${NOT_UTF8}`);
    if (!this.#guess || this.#noted) return undefined;
    this.#noted = true;
    return `is not UTF-8, and was read as ${this.#guess}; if ${quote(letters)} is wrong, save the file as UTF-8`;
  }

  #read(raw: Buffer, word: string): string | undefined {
    if (this.#guess === 'Shift JIS' || TWO_JAPANESE.test(word)) {
      const text = this.#japanese.decode(raw);
      if (!text.includes('\uFFFD')) return this.#guessed('Shift JIS', text);
    }
    // Unless it streams, Node 20 takes Windows-1252 for Latin-1.
    const text = this.#western.decode(raw, { stream: true });
    return isWestern(text) ? this.#guessed('Windows-1252', text) : undefined;
  }

  #guessed(name: 'Windows-1252' | 'Shift JIS', text: string): string {
    this.#guess ??= name;
    return text;
  }
}

/** Accents come singly or in pairs, among plain letters. Other scripts fill whole words. */
function isWestern(word: string): boolean {
  const hasPlainLetter = /[a-z]/i.test(word);
  const rest = word
    .replace(WESTERN_LETTERS, (letters) => (hasPlainLetter && letters.length <= 2 ? 'a' : letters))
    .replace(WESTERN_SIGNS, '');
  return !NON_ASCII.test(rest);
}

function keepUnread(byte: string): string {
  const code = byte.charCodeAt(0);
  return String.fromCharCode(NONCHARACTER + (code >> 4), NONCHARACTER + (code & 15));
}
