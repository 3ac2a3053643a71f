import { CodedError, type RefusalCode } from '@colorcdn/core';

/** An answer of the edge's own making. The message is shown to the viewer. */
export class HttpError extends CodedError {
  /** For the answer: names and values in turn. */
  readonly fields: readonly string[];

  constructor(kind: RefusalCode | number, message: string, options?: ErrorOptions & { fields?: string[] }) {
    super(kind, message, options);
    this.fields = options?.fields ?? [];
  }
}

export const ORIGIN_CODES = [
  'origin-failed',
  'origin-unreachable',
  'origin-changed',
  'origin-redirect-loop',
  'origin-timeout',
] as const satisfies RefusalCode[];

type OriginCode = (typeof ORIGIN_CODES)[number];

/** No origin gave a usable answer. The cause is for the log, since it may name the origin. */
export class OriginError extends HttpError {
  declare readonly code: OriginCode;

  constructor(code: OriginCode, cause?: unknown) {
    super(code, code === 'origin-timeout' ? 'the origin did not answer in time' : 'the origin failed', {
      cause,
    });
  }
}

/** Whether a status says that the origin is in trouble, and nothing about the object. */
export const isTrouble = (status: number): boolean => status >= 500 || status === 408 || status === 429;
