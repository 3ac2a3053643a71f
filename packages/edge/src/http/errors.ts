/** An answer of the edge's own making. The message is the body. */
export class HttpError extends Error {
  readonly status: number;
  /** For the answer: names and values in turn. */
  readonly fields: readonly string[];

  constructor(status: number, message: string, options?: ErrorOptions & { fields?: string[] }) {
    super(message, options);
    this.status = status;
    this.fields = options?.fields ?? [];
  }
}

/** No origin gave a usable answer. The cause is for the log, since it may name the origin. */
export class OriginError extends HttpError {
  constructor(status: 502 | 504, cause?: unknown) {
    super(status, status === 504 ? 'the origin did not answer in time' : 'the origin failed', { cause });
  }
}

/** Whether a status says that the origin is in trouble, and nothing about the object. */
export const isTrouble = (status: number): boolean => status >= 500 || status === 408 || status === 429;
