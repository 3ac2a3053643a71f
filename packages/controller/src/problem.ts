/** A refusal with its own HTTP status. The message becomes the `detail` of an RFC 9457 answer. */
export class Problem extends Error {
  readonly status: number;

  constructor(status: number, detail: string) {
    super(detail);
    this.status = status;
  }
}
