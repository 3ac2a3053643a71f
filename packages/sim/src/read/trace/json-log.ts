// JSON lines, whose fields are found by their usual names at any depth.
import { plainName } from '@colorcdn/core';
import { FIELD_NAMES, FIELDS, type Field, given, isRequest, type LogFields } from './fields.ts';
import { type LogSyntax, NO_REQUEST } from './format.ts';
import { objectIn } from './prefix.ts';

const MAX_DEPTH = 5;
const MAX_PATHS = 2000;
/** A `status` or a `host` inside one of these is not that of the viewer's request. */
const FOREIGN =
  /^(?:upstream|origin|backend|kubernetes|resource|agent|geo|tls|refer|(?:resp|response)headers)/;

type Path = string[];

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** `head`, the file's first lines, shows which keys the log has. */
export function jsonLog(head: string[]): LogSyntax {
  const paths = pathsIn(head.map(objectIn));
  const sources = FIELDS.map((field) => ({ field, paths: pathsOf(field, paths) })).filter(
    ({ paths }) => paths.length > 0,
  );
  const parse = (text: string) => {
    const record = objectIn(text);
    if (!record) return undefined;
    const fields: LogFields = {};
    for (const { field, paths } of sources) {
      for (const path of paths) {
        fields[field] = textAt(record, path) ?? fields[field];
        if (given(fields[field])) break;
      }
    }
    return isRequest(fields) ? fields : NO_REQUEST;
  };
  return { name: 'JSON lines', parser: () => parse };
}

function pathsIn(records: unknown[]): Path[] {
  const paths = new Map<string, Path>();
  const visit = (value: unknown, path: Path) => {
    if (path.length > MAX_DEPTH || paths.size >= MAX_PATHS) return;
    if (isObject(value)) for (const key in value) visit(value[key], [...path, key]);
    else paths.set(path.join('\n'), path);
  };
  for (const record of records) visit(record, []);
  return [...paths.values()];
}

/** The paths that spell one of the field's names, best first. Outer keys are left off only as far as need be. */
function pathsOf(field: Field, paths: Path[]): Path[] {
  for (let outer = 0; outer < MAX_DEPTH; outer++) {
    const own = paths.filter((path) => !path.slice(0, outer).some((key) => FOREIGN.test(plainName(key))));
    const spellings = own.map((path) => plainName(path.slice(outer).join('')));
    const found = FIELD_NAMES[field].flatMap((name) => own.filter((_, at) => spellings[at] === name));
    if (found.length > 0) return found;
  }
  return [];
}

function textAt(record: unknown, path: Path): string | undefined {
  let value = record;
  for (const key of path) value = isObject(value) ? value[key] : undefined;
  // A header may be the list of its values.
  if (Array.isArray(value)) value = value[0];
  if (value === null) return '';
  return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
}
