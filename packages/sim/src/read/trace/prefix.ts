// What a container runtime or a system log puts around a server's line.
import { stripVTControlCharacters } from 'node:util';

/** `docker compose logs`, `docker service logs` and `kubectl logs --prefix`. */
const CONTAINER = /[\w.@-]+ +\| ?|\[pod\/[^\s\]]+\] /;
const SYSLOG_5424 = /(?:\d+ )?<\d+>1 (?:\S+ ){5}(?:-|(?:\[(?:[^\]\\]|\\.)*\])+) \uFEFF?/;
/** RFC 3164, rsyslog's files and journalctl: a time in a few words, a host, and a tag such as `nginx[7]:`. */
const SYSLOG = /(?:[^\s"{#]+ +){1,6}?[\w./@-]+(?:\[\d+\])?: /;
/** `docker logs -t`, and the files of CRI. */
const TIMESTAMP = /\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-][\d:]+) (?:std(?:out|err) [FP] )?/;

const PREFIX = new RegExp(
  `^(?:${CONTAINER.source})?(?:${SYSLOG_5424.source}|${SYSLOG.source}|${TIMESTAMP.source})?`,
);
/** Docker's json-file, `journalctl -o json` and log shippers hold the line in one of these. */
const ENVELOPE_KEYS = ['log', 'MESSAGE', 'textPayload', 'message'];
const ENVELOPE = new RegExp(`"(?:${ENVELOPE_KEYS.join('|')})" ?: ?"`);

/** The line as the server wrote it. */
export function unwrapped(text: string): string {
  if (text.startsWith('{')) return ENVELOPE.test(text) ? contentOf(text) : text;
  return (text.includes('\x1b') ? stripVTControlCharacters(text) : text).replace(PREFIX, '');
}

function contentOf(text: string): string {
  const envelope = objectIn(text);
  const content = ENVELOPE_KEYS.map((key) => envelope?.[key]).find((value) => typeof value === 'string');
  return content?.trimEnd() ?? text;
}

/** The JSON object that ends a line, whatever stands before it. */
export function objectIn(text: string): Record<string, unknown> | undefined {
  const start = text.indexOf('{');
  if (start < 0) return undefined;
  try {
    return JSON.parse(text.slice(start, text.lastIndexOf('}') + 1));
  } catch {
    return undefined;
  }
}
