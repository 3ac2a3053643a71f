// Every error that a service gives has one of these codes, the same in its response, its log line and its metric.
// A released code keeps its name.

/** The first code of a status is its general one. */
export const ERROR_CODES = {
  'bad-request': {
    status: 400,
    meaning: 'The request is malformed, or a value in it is not valid',
    remedy: 'Correct what the message names',
  },
  'unclear-path': {
    status: 400,
    meaning:
      'The path holds `..`, or can be read in several ways, where that could get around a rule ' +
      'or a base path',
    remedy: 'Link to the file by its plain path',
  },
  'upload-cut-off': {
    status: 400,
    meaning: 'The client sent less of its body than it announced',
    remedy: 'Send it again',
  },
  unauthorized: {
    status: 401,
    meaning: 'The API call has no token, or a wrong one',
    remedy: 'Check the token in `Authorization`',
  },
  forbidden: { status: 403, meaning: 'The caller may not do this', remedy: 'Use a token that may' },
  'address-denied': {
    status: 403,
    meaning: "A rule's `allow` or `deny` keeps this address out",
    remedy: "Compare `client` in the log with the rule. If it is a load balancer's, name the balancer",
  },
  'token-missing': {
    status: 403,
    meaning: 'The service needs a signed URL, and this one has no token',
    remedy: 'Sign the URL',
  },
  'token-invalid': {
    status: 403,
    meaning: "The URL's token is malformed, or not signed with one of the service's keys",
    remedy: "Compare the signer's key with the service's",
  },
  'token-expired': {
    status: 403,
    meaning: "The URL's token has expired",
    remedy: "Sign for longer than a viewing takes, and check the signer's clock",
  },
  'token-out-of-scope': {
    status: 403,
    meaning: "The URL's token does not cover this request",
    remedy: "Sign the folder that holds all of the title's files",
  },
  'node-unauthenticated': {
    status: 403,
    meaning: "A request claims to be a peer's or the controller's, and is not signed as one",
    remedy: 'Give every node the same cluster token',
  },
  'clock-skew': {
    status: 403,
    meaning: "Two nodes' clocks are more than 60 s apart",
    remedy: 'Run NTP on both',
  },
  'not-found': {
    status: 404,
    meaning: 'There is no such route or item, or the path names no object in a bucket',
    remedy: 'Check the path',
  },
  'method-not-allowed': {
    status: 405,
    meaning: 'The route, a rule or a bucket does not take this method',
    remedy: "Use another method, or change the rule's `methods`",
  },
  'request-timeout': {
    status: 408,
    meaning: 'The client took too long to send its request',
    remedy: "Look at the client's network",
  },
  conflict: {
    status: 409,
    meaning: "The call does not fit the cluster's present state",
    remedy: 'Do first what the message says',
  },
  'node-id-in-use': {
    status: 409,
    meaning: 'Another live edge has this `--id`',
    remedy: 'Give each edge its own',
  },
  'config-from-file': {
    status: 409,
    meaning: "A controller follows a config file, so the API can't change the config",
    remedy: 'Edit the file that the message names',
  },
  'no-steering': {
    status: 410,
    meaning: 'The service has no content steering, so the player should stop asking',
    remedy: 'Nothing, unless you meant to turn it on',
  },
  'precondition-failed': {
    status: 412,
    meaning: 'The object or the config is not the version that the request names',
    remedy: 'Read it again, and repeat the request',
  },
  'body-too-large': {
    status: 413,
    meaning: "The request's body is over the limit",
    remedy: 'Send less at once',
  },
  'url-too-long': { status: 414, meaning: 'The URL is longer than 8,192 bytes', remedy: 'Shorten it' },
  'range-not-satisfiable': {
    status: 416,
    meaning: "The range lies beyond the file's end, or there are too many ranges",
    remedy: 'If a playlist names the range, check that it fits the file',
  },
  'expectation-failed': {
    status: 417,
    meaning: '`Expect` is not `100-continue`',
    remedy: 'Leave the field out',
  },
  'unknown-host': {
    status: 421,
    meaning: "No service has the request's host",
    remedy: "Add the name to a service's `hosts`. A load balancer must pass `Host` on",
  },
  'unknown-site': {
    status: 422,
    meaning: "An edge's `--site` is not in the config",
    remedy: 'Add the site, or correct the flag',
  },
  'rate-limited': {
    status: 429,
    meaning: "The client is over a rule's `rateLimit`, or a limited token over its quota",
    remedy:
      'For a token, wait. For a rule, raise the limit if many viewers share the address, or ' +
      'name your load balancer',
  },
  'header-too-large': {
    status: 431,
    meaning: "The request's header is longer than 16 KiB",
    remedy: 'Look for large cookies on the domain',
  },
  'internal-error': {
    status: 500,
    meaning: 'Something failed that should not',
    remedy: 'Report it, with the log lines around the request',
  },
  'not-supported': {
    status: 501,
    meaning: 'The request asks for a tunnel, an upgrade, an echo or an unknown transfer coding',
    remedy: 'Send such requests straight to the origin',
  },
  'origin-failed': {
    status: 502,
    meaning: "The origin dropped the connection, or its answer can't be used",
    remedy: "Read `error` in the log, and look for the request's id in the origin's log",
  },
  'origin-unreachable': {
    status: 502,
    meaning: 'The edge could not connect to the origin: its name, address or certificate failed',
    remedy: "Read `error` in the log, and fetch from the origin at the edge's host",
  },
  'origin-changed': {
    status: 502,
    meaning: 'The file changed at the origin while the edge was reading it',
    remedy: 'Give new versions new names. Servers behind one name must send the same `ETag`',
  },
  'origin-redirect-loop': {
    status: 502,
    meaning: 'The origin redirected more than 5 times in a row',
    remedy: "Correct the origin's redirects",
  },
  'not-cacheable': {
    status: 502,
    meaning: 'A prewarm or another fetch without a viewer got an answer that may not be kept',
    remedy: 'Check the status and `Cache-Control` that the origin sends',
  },
  'playlist-unusable': {
    status: 502,
    meaning: 'A playlist that the edge must edit is damaged or over a limit',
    remedy: 'Correct or split the playlist',
  },
  'image-unusable': {
    status: 502,
    meaning: 'An image that the edge must resize is damaged or too large',
    remedy: 'Replace the original',
  },
  unavailable: {
    status: 503,
    meaning: "The controller can't use its store, or one of its queues is full",
    remedy: 'Try again. If it lasts, check Redis or the disk',
  },
  'not-ready': {
    status: 503,
    meaning: 'The node is starting or stopping, or has no config yet',
    remedy: 'If it lasts, check that the node reaches the controller',
  },
  drained: {
    status: 503,
    meaning: 'An operator has drained the edge. Only its health check gets this',
    remedy: 'End the drain when the work is done',
  },
  'no-edge': {
    status: 503,
    meaning: 'The resolver knows no edge to send the viewer to',
    remedy: 'Start an edge, and check `colorcdn nodes list`',
  },
  'too-many-connections': {
    status: 503,
    meaning: 'The edge has no room for another connection, or none for this client',
    remedy: 'Add an edge, or raise `--max-connections`, `--memory` or the limit on open files',
  },
  overloaded: {
    status: 503,
    meaning:
      'The edge has too many requests, fetches or tasks in progress, or is out of descriptors ' + 'or ports',
    remedy: 'Check whether the origin is slow. If not, add an edge',
  },
  'client-over-share': {
    status: 503,
    meaning: "One client holds its whole share of the edge's fetches or uploads",
    remedy: 'If `client` is a load balancer, name it',
  },
  'out-of-memory': {
    status: 503,
    meaning: "The edge's `--memory` is used up",
    remedy: 'Raise it, or add an edge',
  },
  'worker-unavailable': {
    status: 503,
    meaning: 'The worker that owns the object has ended',
    remedy: 'It restarts by itself. Its last log lines say why it ended',
  },
  'slice-lost': {
    status: 503,
    meaning: 'A part of something that the edge made was evicted or damaged while it was being sent',
    remedy: 'Try again. If it is frequent, check the disk and `--capacity`',
  },
  'origin-timeout': {
    status: 504,
    meaning: 'The origin did not answer in time',
    remedy: "Look for the request's id in the origin's log, and check its load",
  },
  'image-timeout': {
    status: 504,
    meaning: 'An image took too long to resize',
    remedy: 'Use a smaller original',
  },
  'disk-failing': {
    status: 507,
    meaning: "A prewarm can't write to the edge's disk",
    remedy: 'Free or replace the disk',
  },
  'loop-detected': {
    status: 508,
    meaning: 'The request has come back to an edge that it had passed',
    remedy: "Point the service's origin at the real server, not at the CDN",
  },

  // These come with the origin's status, after a status has been sent, or with no response at all.
  'origin-4xx': {
    status: undefined,
    meaning: 'The origin answered with this 4xx status, and the edge passed it on or had it stored',
    remedy: 'Ask the origin for the same URL',
  },
  'origin-5xx': {
    status: undefined,
    meaning: 'The origin answered with this 5xx status, and the edge passed it on',
    remedy: "Look for the request's id in the origin's log",
  },
  'body-cut-off': {
    status: undefined,
    meaning: 'The edge had sent the header, and could not get the rest of the body',
    remedy: 'Read `error` in the log for the cause',
  },
  'client-left': {
    status: undefined,
    meaning: 'The client closed the connection or stopped reading before the end',
    remedy: 'Nothing: players do this at every seek. A sudden rise suggests slow answers',
  },
  'bad-proxy-header': {
    status: undefined,
    meaning: "A load balancer's PROXY header was malformed, too long or late, so the connection was closed",
    remedy: "Check the balancer's settings",
  },
} as const;

type Codes = typeof ERROR_CODES;

export type ErrorCode = keyof Codes;
/** A code that has a status of its own. */
export type RefusalCode = {
  [Code in ErrorCode]: Codes[Code]['status'] extends number ? Code : never;
}[ErrorCode];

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
    this.status = typeof kind === 'number' ? kind : ERROR_CODES[kind].status;
  }
}

function generalCodeOf(status: number): RefusalCode {
  const codes = Object.keys(ERROR_CODES) as RefusalCode[];
  const general = codes.find((code) => ERROR_CODES[code].status === status);
  return general ?? (status < 500 ? 'bad-request' : 'internal-error');
}
