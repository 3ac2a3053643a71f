// The one way from the bytes of a user's file to text.
import { isUtf8 } from 'node:buffer';
import { type CodePage, LEAST_WORD_BYTE, MAX_WORD_BYTES, NOT_UTF8 } from './code-page.ts';
import { InputError } from './errors.ts';

/** How much of a file's start tells its encoding. */
const SNIFF_BYTES = 256;
const REMEDY = 'save the file as UTF-8';
const UTF8_BOM = 'efbbbf';
const LESS_THAN = 0x3c;

/** The text of a whole file; see `TextStreamDecoder`. */
export function decodeText(bytes: Uint8Array, source: string, codePage?: CodePage): string {
  return new TextStreamDecoder(source, codePage).end(bytes);
}

/**
 * Decodes UTF-8 or UTF-16, with or without a byte-order mark, or the code page that XML declares, from chunks cut
 * anywhere, and ends every line with "\n". Other text goes to `codePage` or, without one, is an InputError that
 * names the line.
 */
export class TextStreamDecoder {
  readonly #source: string;
  readonly #codePage: CodePage | undefined;
  /** The start of the file until there is enough to sniff, and after that an unfinished word. */
  #held = Buffer.alloc(0);
  #decoder: InstanceType<typeof TextDecoder> | undefined;
  #afterReturn = false;
  #line = 1;

  constructor(source: string, codePage?: CodePage) {
    this.#source = source;
    this.#codePage = codePage;
  }

  /** The text that is complete so far, which may be none. */
  write(chunk: Uint8Array): string {
    return this.#decode(chunk, true);
  }

  end(chunk: Uint8Array = new Uint8Array()): string {
    return this.#decode(chunk, false);
  }

  #decode(chunk: Uint8Array, stream: boolean): string {
    const all =
      this.#held.length > 0
        ? Buffer.concat([this.#held, chunk])
        : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    let start = 0;
    if (!this.#decoder) {
      this.#held = Buffer.from(all.subarray(0, SNIFF_BYTES));
      if (stream && all.length < SNIFF_BYTES) return '';
      this.#decoder = new TextDecoder(sniff(this.#held), { fatal: true });
      if (all.toString('hex', 0, 3) === UTF8_BOM) start = 3;
    }
    const isPlain = this.#decoder.encoding === 'utf-8';
    const end = isPlain && stream ? Math.max(start, endOfWords(all)) : all.length;
    this.#held = Buffer.from(all.subarray(end));
    const bytes = all.subarray(start, end);
    const text = isPlain ? this.#fromUtf8(bytes) : this.#fromDeclared(this.#decoder, bytes, stream);
    const nul = text.indexOf('\0');
    if (nul >= 0) {
      throw this.#errorAfter(
        text.slice(0, nul),
        `the text holds a NUL, so it is binary or UTF-32; ${REMEDY}`,
      );
    }
    return this.#takeLines(text);
  }

  #fromUtf8(bytes: Buffer): string {
    if (isUtf8(bytes)) return bytes.toString();
    if (this.#codePage) return this.#codePage.decode(bytes);
    throw this.#errorAfter(soundStart(bytes.toString()), NOT_UTF8);
  }

  #fromDeclared(decoder: InstanceType<typeof TextDecoder>, bytes: Buffer, stream: boolean): string {
    try {
      // Unless it streams, Node 20 takes Windows-1252 for Latin-1.
      return decoder.decode(bytes, { stream: true }) + (stream ? '' : decoder.decode());
    } catch {
      // The chunk may begin with the tail of a sound character, which isn't the fault.
      const lenient = new TextDecoder(decoder.encoding).decode(bytes).replace(/^\uFFFD{1,3}/, '');
      const problem = `the text is damaged ${decoder.encoding.toUpperCase()}; ${REMEDY}`;
      throw this.#errorAfter(soundStart(lenient), problem);
    }
  }

  #takeLines(text: string): string {
    if (text === '') return '';
    const rest = this.#afterReturn && text.startsWith('\n') ? text.slice(1) : text;
    const lines = rest.replace(/\r\n?/g, '\n');
    this.#afterReturn = text.endsWith('\r');
    for (let at = lines.indexOf('\n'); at >= 0; at = lines.indexOf('\n', at + 1)) this.#line++;
    return lines;
  }

  #errorAfter(soundText: string, problem: string): InputError {
    this.#takeLines(soundText);
    return new InputError(`${this.#source}:${this.#line}: ${problem}`);
  }
}

const soundStart = (text: string) => text.slice(0, Math.max(0, text.indexOf('\uFFFD')));

/** Where the last word starts or, if that is too long to wait for, its last UTF-8 character. */
function endOfWords(bytes: Buffer): number {
  const from = Math.max(0, bytes.length - MAX_WORD_BYTES);
  const gap = bytes.subarray(from).findLastIndex((byte) => byte < LEAST_WORD_BYTE);
  if (gap >= 0 || from === 0) return from + gap + 1;
  const lastLead = bytes.subarray(-4).findLastIndex((byte) => byte >> 6 !== 0b10);
  return lastLead < 0 ? bytes.length : bytes.length - 4 + lastLead;
}

/** Without a byte-order mark, UTF-16 shows in the zero byte of each ASCII character. */
function sniff(head: Uint8Array): string {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  if (!head.includes(0) && head[0] !== LESS_THAN) return 'utf-8';
  const zeros = (parity: number) => head.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.abs(even - odd) <= head.length / 16) return declaredCodePage(head) ?? 'utf-8';
  return odd > even ? 'utf-16le' : 'utf-16be';
}

function declaredCodePage(head: Uint8Array): string | undefined {
  const [, label] = /^<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(String.fromCharCode(...head)) ?? [];
  try {
    return label && new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}
