/** One request for content, as a log or a plain trace wrote it down. */
export interface LogEntry {
  /** In seconds. */
  time: number;
  /** The path and query, or a plain trace's name for the object. */
  target: string;
  /** In lower case, without a port. */
  host?: string | undefined;
  /** Only an edge's own log names it. */
  service?: string | undefined;
  /** The viewer's address, without a port. */
  client?: string | undefined;
  /** The name as written. */
  site?: string | undefined;
  /** 200 or 206. A plain trace has none. */
  status?: number | undefined;
  /** The bytes sent; in a plain trace, the object's size. */
  bytes?: number | undefined;
  /** The request's Range header, such as `bytes=0-99`. */
  range?: string | undefined;
  /** The response's Content-Range header, such as `bytes 0-99/1000`, with `*` for an unknown size. */
  contentRange?: string | undefined;
  /** The whole object's size. */
  objectSize?: number | undefined;
}
