// Every error that a service gives has one of these codes, the same in its response, its log line and its metric.
// A new code needs a row in docs/reference/errors.md. A released one keeps its name.

/** Each code's status. The first code of a status is its general one. */
export const ERROR_STATUSES = {
  'bad-request': 400,
  'unclear-path': 400,
  'upload-cut-off': 400,
  unauthorized: 401,
  forbidden: 403,
  'address-denied': 403,
  'token-missing': 403,
  'token-invalid': 403,
  'token-expired': 403,
  'token-out-of-scope': 403,
  'node-unauthenticated': 403,
  'clock-skew': 403,
  'not-found': 404,
  'method-not-allowed': 405,
  'request-timeout': 408,
  conflict: 409,
  'node-id-in-use': 409,
  'config-from-file': 409,
  'no-steering': 410,
  'precondition-failed': 412,
  'body-too-large': 413,
  'url-too-long': 414,
  'range-not-satisfiable': 416,
  'expectation-failed': 417,
  'unknown-host': 421,
  'unknown-site': 422,
  'rate-limited': 429,
  'header-too-large': 431,
  'internal-error': 500,
  'not-supported': 501,
  'origin-failed': 502,
  'origin-unreachable': 502,
  'origin-changed': 502,
  'origin-redirect-loop': 502,
  'not-cacheable': 502,
  'playlist-unusable': 502,
  'image-unusable': 502,
  unavailable: 503,
  'not-ready': 503,
  drained: 503,
  'no-edge': 503,
  'too-many-connections': 503,
  overloaded: 503,
  'client-over-share': 503,
  'out-of-memory': 503,
  'worker-unavailable': 503,
  'slice-lost': 503,
  'origin-timeout': 504,
  'image-timeout': 504,
  'disk-failing': 507,
  'loop-detected': 508,

  // These come with the origin's status, after a status has been sent, or with no response at all.
  'origin-4xx': undefined,
  'origin-5xx': undefined,
  'body-cut-off': undefined,
  'client-left': undefined,
  'bad-proxy-header': undefined,
} as const;

type Statuses = typeof ERROR_STATUSES;

export type ErrorCode = keyof Statuses;
/** A code that has a status of its own. */
export type RefusalCode = { [Code in ErrorCode]: Statuses[Code] extends number ? Code : never }[ErrorCode];

/** Why a request or a connection was turned away. It has no status if there was no way to answer. */
export interface Refusal {
  readonly code: ErrorCode;
  readonly message: string;
  readonly status?: number;
}

/** An error that a service answers with. */
export class CodedError extends Error {
  readonly code: RefusalCode;
  readonly status: number;

  /** A status in place of a code stands for its general code. */
  constructor(kind: RefusalCode | number, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = typeof kind === 'number' ? generalCodeOf(kind) : kind;
    this.status = typeof kind === 'number' ? kind : ERROR_STATUSES[kind];
  }
}

function generalCodeOf(status: number): RefusalCode {
  const codes = Object.keys(ERROR_STATUSES) as RefusalCode[];
  const general = codes.find((code) => ERROR_STATUSES[code] === status);
  return general ?? (status < 500 ? 'bad-request' : 'internal-error');
}
