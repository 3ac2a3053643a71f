import type { BodyEdit } from '../media/response-filter.ts';
import { FilledTemplate, type Pieces } from '../media/template.ts';
import type { Head } from '../store/head.ts';
import type { Entry, Source, Templates } from './templates.ts';

/** One viewer's response, from when a filter asks to edit its body until the result has been sent. */
export class HeldBody {
  readonly fields: string[];
  readonly #templates: Templates;
  readonly #edit: BodyEdit;
  #source: Source | undefined;
  #entry: Entry | undefined;
  #position = 0;

  /** `head` is that of the object whose body this is, if any. */
  constructor(templates: Templates, fields: string[], edit: BodyEdit, head: Head | undefined) {
    this.fields = fields;
    this.#templates = templates;
    this.#edit = edit;
    this.#entry = head && templates.find(head, edit);
    if (!this.#entry) this.#source = templates.open(head);
  }

  /** False if the edit has been made before. */
  get needsBody(): boolean {
    return this.#source !== undefined;
  }

  /** The bytes are only lent. */
  add(bytes: Buffer): void {
    if (this.#source) this.#templates.add(this.#source, this.#position, bytes);
    this.#position += bytes.length;
  }

  /** To be called at the body's end. The result can be read until `close`. */
  async finish(): Promise<Pieces> {
    const made = this.#source && this.#templates.make(this.#source, this.#edit);
    const entry = (made?.entry ?? this.#entry) as Entry;
    this.#entry = entry;
    this.#closeSource();
    const template = await entry.template;
    const body = new FilledTemplate(template, this.#edit.values ?? {});
    const result = { notes: template.notes, isReused: made?.isReused ?? true };
    return this.#edit.finish?.(body, result) ?? body;
  }

  close(): void {
    this.#closeSource();
    if (this.#entry) this.#templates.leave(this.#entry);
    this.#entry = undefined;
  }

  #closeSource(): void {
    if (this.#source) this.#templates.close(this.#source);
    this.#source = undefined;
  }
}
