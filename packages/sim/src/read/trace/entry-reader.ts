// Which of a log's requests are demand, and what they asked for. It is the same for every format.
import { isIP } from 'node:net';
import type { Diagnostics } from '../diagnostics.ts';
import { readBytes } from '../numbers.ts';
import type { LogEntry } from './entry.ts';
import { type Field, given, type LogFields } from './fields.ts';
import { fieldReader } from './format.ts';
import { timeReader, withDate } from './times.ts';

const REQUEST_LINE = /^(?:([A-Z]+) +|(?=\/))(\S+)/;
const ABSOLUTE_URL = /^[a-z]+:\/\/([^/?]*)\/?/i;

export type SiteTest = (name: string) => boolean;

/** Settles from a log's first requests, `sample`, how its fields are to be taken. */
export class EntryReader {
  readonly hasSizes: boolean;
  readonly #times: string[];
  readonly #hasStatus: boolean;
  readonly #hasSites: boolean;
  readonly #isForwarded: boolean;

  constructor(sample: LogFields[], isSite: SiteTest, layout: Diagnostics) {
    const values = (field: Field) => [...new Set(sample.flatMap((fields) => given(fields[field]) ?? []))];
    const has = (field: Field) => sample.length === 0 || sample.some((fields) => fields[field] !== undefined);
    this.#times = sample.map(timeText);
    this.hasSizes = has('size') || has('contentLength') || has('objectSize');
    this.#hasStatus = has('status');
    if (!this.#hasStatus) layout.note('has no status, so errors count as delivered too');
    if (!has('method') && !has('request') && !sample[0]?.service) {
      layout.note('has no method, so every request counts as a GET');
    }
    // Another CDN's locations are not the sites of this map.
    this.#hasSites = values('site').some(isSite);
    if (!this.#hasSites && values('site').length > 0 && !sample[0]?.service) {
      layout.note('ignored the locations in the log, which are not sites of the topology');
    }
    // One address on every line, beside clients that differ, is a server's own.
    const forwarded = values('forwardedFor').length;
    this.#isForwarded = forwarded > 1 || (forwarded === 1 && values('client').length <= 1);
    if (this.#isForwarded)
      layout.note("took the first address of X-Forwarded-For, where given, as the viewer's");
  }

  /** Returns a function that gives a line's entry, or notes why the line is no demand. */
  reader(diagnostics: Diagnostics, readTime = timeReader(this.#times)) {
    const timeOf = fieldReader('time', readTime, diagnostics);
    const sizeOf = fieldReader('size', readBytes, diagnostics);
    const bytesIn = (text: string | undefined, line: number) =>
      text && text !== '-' ? sizeOf(text, line) : undefined;

    return (fields: LogFields, line: number): LogEntry | undefined => {
      const request = fields.request === undefined ? null : REQUEST_LINE.exec(fields.request);
      const method = request?.[1] ?? fields.method ?? 'GET';
      const url = request?.[2] ?? given(fields.object);
      const range = rangeOf(fields);
      const status = this.#hasStatus ? Number.parseFloat(fields.status ?? '') : range ? 206 : 200;
      if (!url) return void diagnostics.note('skipped a request without a URL', line);
      if (method !== 'GET' && method.toUpperCase() !== 'GET') {
        return void diagnostics.note('skipped a request that is not a GET', line);
      }
      if (Number.isNaN(status)) return void diagnostics.note('skipped a request without a status', line);
      if (status !== 200 && status !== 206) {
        return void diagnostics.note('skipped a request that was not answered with 200 or 206', line);
      }
      const length = bytesIn(fields.contentLength, line);
      const objectSize = bytesIn(fields.objectSize, line) ?? (status === 200 ? length : undefined);
      const sent = fields.size === undefined ? (length ?? objectSize) : (bytesIn(fields.size, line) ?? 0);
      // Some logs count the header among the bytes sent.
      const bytes = sent && Math.min(sent, length ?? sent);
      if (bytes === 0) return void diagnostics.note('skipped a response without a body', line);

      const absolute = url.startsWith('/') ? null : ABSOLUTE_URL.exec(url);
      const target = withQuery(absolute ? `/${url.slice(absolute[0].length)}` : url, given(fields.query));
      if (target.endsWith('?')) {
        diagnostics.note(
          "a URL's query was not logged, so objects that differ only in it count as one",
          line,
        );
      }
      const forwarded = this.#isForwarded ? firstAddress(fields.forwardedFor) : undefined;
      return {
        time: timeOf(timeText(fields), line),
        target,
        host: withoutPort(absolute?.[1] ?? given(fields.host))?.toLowerCase(),
        service: fields.service,
        client: forwarded ?? withoutPort(given(fields.client)),
        site: this.#hasSites || fields.service ? given(fields.site) : undefined,
        status,
        bytes,
        range,
        contentRange: given(fields.contentRange),
        objectSize,
      };
    };
  }
}

function timeText({ time = '', date }: LogFields): string {
  return withDate(time.startsWith('[') ? time.slice(1, -1) : time, date);
}

function withQuery(path: string, query: string | undefined): string {
  if (!query || query === '?' || path.includes('?')) return path;
  return query.startsWith('?') ? path + query : `${path}?${query}`;
}

function rangeOf({ range, rangeStart, rangeEnd }: LogFields): string | undefined {
  if (range && range !== '-') return range.includes('=') ? range : `bytes=${range}`;
  return given(rangeStart) && `bytes=${rangeStart}-${given(rangeEnd) ?? ''}`;
}

function firstAddress(list = ''): string | undefined {
  // CloudFront writes the space after a comma as %20, and IIS as +; both come after the first address.
  const address = withoutPort(list.split(',', 1)[0]?.trim());
  return address && isIP(address) ? address : undefined;
}

function withoutPort(address: string | undefined): string | undefined {
  const colon = address?.indexOf(':') ?? -1;
  if (!address || colon < 0) return address;
  if (address.startsWith('[')) return address.slice(1, address.indexOf(']'));
  return address.includes(':', colon + 1) ? address : address.slice(0, colon);
}
