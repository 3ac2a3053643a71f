// A table: a plain trace of times and objects, or the export of a log, which has a method or a status too.
import { type CsvRow, quote } from '@colorcdn/core';
import { Diagnostics } from '../diagnostics.ts';
import { type Reading, readBytes } from '../numbers.ts';
import { Table, usualWidth } from '../table.ts';
import type { LogEntry } from './entry.ts';
import { EntryReader, type SiteTest } from './entry-reader.ts';
import { FIELD_NAMES, FIELDS, type Field, given, type LogFields, names } from './fields.ts';
import { fieldReader, type TraceFormat, UnreadLines } from './format.ts';
import { dateReader, dayOrderOf, timeReader, withDate } from './times.ts';

/** A plain trace's columns also go by names that mean something else in a log. */
const NAMES: Record<Field, string[]> = {
  ...FIELD_NAMES,
  time: [
    ...FIELD_NAMES.time.filter((name) => name !== 'date'),
    ...names('request_time times seconds t date'),
  ],
  object: [
    ...names('object object_id obj obj_id content content_id'),
    ...FIELD_NAMES.object,
    ...names('key file filename video video_id item item_id asset title name id'),
    ...FIELD_NAMES.request,
  ],
  size: [...FIELD_NAMES.size, ...FIELD_NAMES.objectSize, ...names('content_length length')],
};

/** A plain trace may use these names for something else, such as the status HIT. */
const SHAPES: { [field in Field]?: RegExp } = {
  status: /^(?:\d{3}\b|\d(?:\.\d+)?e\+?0?2$)/i,
  method: /^(?:GET|HEAD|POST|PUT|OPTIONS|DELETE|PURGE)$/i,
  request: /^(?:[A-Z]+ \S+ HTTP\/|GET \/)/,
};

const ESSENTIAL: Field[] = ['time', 'object', 'status', 'size'];

const ORDERS: Field[][] = [
  ['time', 'object'],
  ['time', 'site', 'object'],
  ['time', 'object', 'site'],
  ['time', 'object', 'size'],
  ['time', 'site', 'object', 'size'],
  ['time', 'object', 'site', 'size'],
  ['time', 'object', 'size', 'site'],
];

export function csvTrace(head: string[], isSite: SiteTest, layout: Diagnostics): TraceFormat {
  const guess = (rows: CsvRow[]) => guessOrder(rows, isSite, layout);
  const table = new Table<Field>(head, { names: NAMES, required: ['time', 'object'], guess }, layout);
  const columns = FIELDS.filter(
    (field) =>
      table.has(field) && table.sample.some((row) => SHAPES[field]?.test(table.cell(row, field)) ?? true),
  );
  const fieldsOf = (row: CsvRow) => {
    const fields: LogFields = {};
    for (const field of columns) fields[field] = table.cell(row, field);
    return fields;
  };
  const isLog = columns.some((field) => field in SHAPES);
  const demand = isLog ? new EntryReader(table.sample.map(fieldsOf), isSite, layout) : undefined;
  const isCutShort = (row: CsvRow) => ESSENTIAL.some((field) => table.endsBefore(row, field));
  const timeText = (row: CsvRow) => withDate(table.cell(row, 'time'), table.cell(row, 'date'));
  const times = table.sample.map(timeText);
  const isDated = table.nameOf('time').startsWith('date');

  return {
    name: isLog ? "a log's CSV export" : 'a CSV trace',
    hasSizes: demand?.hasSizes ?? table.has('size'),
    // The first lines of a busy trace are all of one day.
    async survey(batches) {
      const orders = new Set(times.map(dayOrderOf));
      if (!orders.has('open') || orders.has('shown')) return;
      const rows = table.reader(new Diagnostics(layout.path));
      let line = 0;
      for await (const lines of batches) {
        for (const text of lines) {
          const row = rows.read(text, ++line);
          if (row && dayOrderOf(timeText(row)) === 'shown') return void times.push(timeText(row));
        }
      }
    },
    reader(diagnostics) {
      const rows = table.reader(diagnostics);
      const readTime = (isDated ? dateReader : timeReader)(times);
      const entryOf = demand?.reader(diagnostics, readTime) ?? plainReader(readTime, diagnostics);
      const unread = new UnreadLines(diagnostics);
      return {
        end() {
          rows.end();
          unread.end();
        },
        read(text, line) {
          const row = rows.read(text, line);
          if (!row) return undefined;
          unread.next();
          if (isLog && isCutShort(row)) return void unread.add(row.line);
          return entryOf(fieldsOf(row), row.line);
        },
      };
    },
  };
}

function plainReader(readTime: (text: string) => Reading, diagnostics: Diagnostics) {
  const timeOf = fieldReader('time', readTime, diagnostics);
  const sizeOf = fieldReader('size', readBytes, diagnostics);
  return (
    { time = '', date, object, site, client, size, objectSize = size }: LogFields,
    line: number,
  ): LogEntry => {
    const seconds = timeOf(withDate(time, date), line);
    if (!object) throw diagnostics.error('the object is missing', line);
    const bytes = objectSize === undefined ? undefined : sizeOf(objectSize, line);
    return { time: seconds, target: object, site, client: given(client), bytes };
  };
}

/** The one order of columns that most rows bear out. A few rows that don't are named when they are read. */
function guessOrder(rows: CsvRow[], isSite: SiteTest, diagnostics: Diagnostics): Field[] {
  const [{ line, cells } = { line: 1, cells: [] }] = rows;
  const remedy = 'start the file with a header such as time,site,object,size';
  if (!/\d/.test(cells[0] ?? '')) {
    throw diagnostics.error(`${quote(cells.join(','))} names no time and object columns; ${remedy}`, line);
  }
  const width = usualWidth(rows);
  const fitting = ORDERS.filter((order) => {
    const column = (name: Field) => rows.map((row) => row.cells[order.indexOf(name)] ?? '');
    if (order.length !== width) return false;
    if (order.includes('site') && !most(column('site').map(isSite))) return false;
    return !order.includes('size') || couldBeSizes(column('size'), column('object'));
  });
  const [order, rival] = fitting;
  if (order && !rival) return order;
  const doubt = order
    ? `they could be ${fitting.join(' or ')}`
    : "they don't read as a time, an object, a site of the topology and a size";
  throw diagnostics.error(`the columns have no names, and ${doubt}; ${remedy}`, line);
}

const most = (verdicts: boolean[]) => verdicts.filter(Boolean).length * 2 >= verdicts.length;

/** Sizes are bytes, and mostly the same when an object comes again. */
function couldBeSizes(sizes: string[], objects: string[]): boolean {
  const repeats = objects.flatMap((object, at) => {
    const first = objects.indexOf(object);
    return first < at ? [sizes[first] === sizes[at]] : [];
  });
  return most(sizes.map((size) => typeof readBytes(size) === 'number')) && most(repeats);
}
