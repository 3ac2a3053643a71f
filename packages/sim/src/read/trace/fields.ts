// What logs call the facts of a request: in JSON lines, W3C's #Fields, CSV headers and nginx's variables.
import { plainName } from '@colorcdn/core';

export const names = (list: string): string[] => list.trim().split(/\s+/).map(plainName);

/** Best first. Letter case and punctuation don't count, so `request.host` is `RequestHost` too. */
export const FIELD_NAMES = {
  time: names(`time timestamp ts datetime msec time_iso8601 time_local start_time time_start StartUTC
    EdgeStartTimestamp EdgeEndTimestamp reqTimeSec TimeGenerated event_time epoch unixtime time_ms time_utc
    timestamp_ms date`),
  date: names('date day'),
  /** A request line, such as `GET /a HTTP/1.1`. */
  request: names('request request_line'),
  method: names(
    'method request_method http_method http.request.method cs-method ClientRequestMethod reqMethod verb',
  ),
  object:
    names(`request_uri request_url ClientRequestURI url.original url.full http.url http.target cs-uri url uri
    request_path cs-uri-stem ClientRequestPath reqPath url.path uri_path path document_uri target`),
  query: names('query_string cs-uri-query url.query uri_query queryStr args query'),
  host: names(`x-host-header http_host request_host ClientRequestHost reqHost cs-host authority url.domain vhost
    virtual_host host server_name domain`),
  status:
    names(`status_code response_status response_code http_status http_status_code http.response.status_code
    sc-status EdgeResponseStatus DownstreamStatus status`),
  /** The bytes sent, without the header where the log has both. */
  size: names(`body_bytes_sent response_body_size response_body_bytes http.response.body.bytes EdgeResponseBodyBytes
    DownstreamContentSize size size_bytes bytes bytes_sent sent_bytes bytes_out sc-bytes response_size
    response_bytes EdgeResponseBytes`),
  contentLength: names(`sc-content-len sent_http_content_length resp_headers.Content-Length rspContentLen
    response.headers.Content-Length downstream_Content-Length`),
  objectSize: names('object_size objSize file_size'),
  range: names('range http_range request_range request.headers.Range cs(Range) range_header'),
  contentRange: names(`content_range sent_http_content_range resp_headers.Content-Range sc(Content-Range)
    response.headers.Content-Range response_content_range downstream_Content-Range`),
  rangeStart: names('sc-range-start range_start'),
  rangeEnd: names('sc-range-end range_end'),
  client: names(`client_ip request.client_ip remote_addr remote_ip request.remote_ip c-ip ClientHost cliIP
    client_addr client_address remote_address downstream_remote_address source.ip src_ip remote_host client ip`),
  forwardedFor:
    names(`x_forwarded_for http_x_forwarded_for request.headers.X-Forwarded-For request_X-Forwarded-For
    cs(X-Forwarded-For) forwarded_for xff`),
  site: names('site site_id site_name node node_id pop edge location city x-edge-location EdgeColoCode'),
};

export type Field = keyof typeof FIELD_NAMES;

/** What one line says, as text. Only an edge's own log has a `service`. */
export type LogFields = { [field in Field | 'service']?: string | undefined };

export const FIELDS = Object.keys(FIELD_NAMES) as Field[];

/** Where each field stands among a line's values, which have these names. */
export function columnsOf(header: string[]): Map<Field, number> {
  const plain = header.map(plainName);
  return new Map(
    FIELDS.flatMap((field) => {
      const name = FIELD_NAMES[field].find((each) => plain.includes(each));
      return name === undefined ? [] : [[field, plain.indexOf(name)] as const];
    }),
  );
}

export function fieldsAt(columns: Map<Field, number>, values: string[]): LogFields {
  const fields: LogFields = {};
  for (const [field, at] of columns) fields[field] = values[at];
  return fields;
}

/** Logs write a dash for no value. */
export const given = (text: string | undefined): string | undefined =>
  text === '-' || text === '' ? undefined : text;

export const isRequest = (fields: LogFields): boolean =>
  fields.time !== undefined && (fields.object ?? fields.request) !== undefined;
