import { HttpError } from './errors.ts';

export const MAX_HELD_BYTES = 16 * 2 ** 20;

export type BodyEdit = (body: Buffer) => Buffer | Promise<Buffer>;

/** Changes a response for one viewer, on its way out. */
export interface ResponseFilter {
  /**
   * Changes `fields` in place. If it returns a function, the viewer gets a 200 with what that makes of the body.
   * `isHeld` says that an earlier filter has returned one.
   */
  edit(status: number, fields: string[], isHeld?: boolean): BodyEdit | undefined;
}

/** Runs `second` on what `first` has made of the response. */
export function chainFilters(first: ResponseFilter, second: ResponseFilter): ResponseFilter {
  return {
    edit(status, fields, isHeld) {
      const before = first.edit(status, fields, isHeld);
      const after = second.edit(before ? 200 : status, fields, isHeld || before !== undefined);
      return before && after ? async (body) => after(await before(body)) : (before ?? after);
    },
  };
}

/** A response that waits for the whole of its body, to be edited. */
export class HeldBody {
  readonly #fields: string[];
  readonly #edit: BodyEdit;
  readonly #chunks: Buffer[] = [];
  #length = 0;

  constructor(fields: string[], edit: BodyEdit) {
    this.#fields = fields;
    this.#edit = edit;
  }

  /** Copies the bytes, which are only lent. */
  add(bytes: Uint8Array): void {
    this.#length += bytes.length;
    if (this.#length > MAX_HELD_BYTES)
      throw new HttpError(502, `the playlist is longer than ${MAX_HELD_BYTES} bytes`);
    this.#chunks.push(Buffer.from(bytes));
  }

  async finish(): Promise<{ fields: string[]; bytes: Buffer }> {
    const bytes = await this.#edit(Buffer.concat(this.#chunks.splice(0)));
    return { fields: [...this.#fields, 'content-length', String(bytes.length)], bytes };
  }
}
