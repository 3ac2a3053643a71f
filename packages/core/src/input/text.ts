// The one way from the bytes of a user's file to text.
import { InputError } from './errors.ts';

/** How much of a file's start tells its encoding. */
const SNIFF_BYTES = 256;
const REMEDY = 'save the file as UTF-8';

/** The text of a whole file; see `TextStreamDecoder`. */
export function decodeText(bytes: Uint8Array, source: string): string {
  const decoder = new TextStreamDecoder(source);
  return decoder.write(bytes) + decoder.end();
}

/**
 * Decodes UTF-8 or UTF-16, with or without a byte-order mark, from chunks cut anywhere, and ends every line
 * with "\n". A legacy code page is read where XML declares it; elsewhere they can't be told apart, and are an
 * InputError that names the line.
 */
export class TextStreamDecoder {
  readonly #source: string;
  #head = new Uint8Array();
  #decoder: InstanceType<typeof TextDecoder> | undefined;
  #afterReturn = false;
  #line = 1;

  constructor(source: string) {
    this.#source = source;
  }

  /** The text that is complete so far, which may be none. */
  write(chunk: Uint8Array): string {
    if (this.#decoder) return this.#decode(chunk, true);
    const head = new Uint8Array(this.#head.length + chunk.length);
    head.set(this.#head);
    head.set(chunk, this.#head.length);
    const enough = head.length >= SNIFF_BYTES;
    this.#head = enough ? new Uint8Array() : head;
    return enough ? this.#decode(head, true) : '';
  }

  end(): string {
    return this.#decode(this.#head, false);
  }

  #decode(bytes: Uint8Array, stream: boolean): string {
    this.#decoder ??= new TextDecoder(sniff(bytes.subarray(0, SNIFF_BYTES)), { fatal: true });
    let text: string;
    try {
      text = this.#decoder.decode(bytes, { stream });
    } catch {
      throw this.#undecodable(bytes, this.#decoder.encoding);
    }
    const nul = text.indexOf('\0');
    if (nul >= 0) throw this.#errorAfter(text.slice(0, nul), 'holds a NUL, so it is binary or UTF-32');
    return this.#takeLines(text);
  }

  #takeLines(text: string): string {
    if (text === '') return '';
    const rest = this.#afterReturn && text.startsWith('\n') ? text.slice(1) : text;
    const lines = rest.replace(/\r\n?/g, '\n');
    this.#afterReturn = text.endsWith('\r');
    for (let at = lines.indexOf('\n'); at >= 0; at = lines.indexOf('\n', at + 1)) this.#line++;
    return lines;
  }

  #undecodable(bytes: Uint8Array, encoding: string): InputError {
    // The chunk may begin with the tail of a sound character, which isn't the fault.
    const lenient = new TextDecoder(encoding).decode(bytes).replace(/^\uFFFD{1,3}/, '');
    const problem =
      encoding === 'utf-8'
        ? 'is not UTF-8, and may be in any legacy code page (such as Windows-1252 or Shift JIS)'
        : `is damaged ${encoding.toUpperCase()}`;
    return this.#errorAfter(lenient.slice(0, Math.max(0, lenient.indexOf('\uFFFD'))), problem);
  }

  #errorAfter(soundText: string, problem: string): InputError {
    this.#takeLines(soundText);
    return new InputError(`${this.#source}:${this.#line}: the text ${problem}; ${REMEDY}`);
  }
}

/** Without a byte-order mark, UTF-16 shows in the zero byte of each ASCII character. */
function sniff(head: Uint8Array): string {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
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
