// A trace as a table: time and object, and optionally site and size.
import { type CsvRow, quote } from '@colorcdn/core';
import { Diagnostics } from '../diagnostics.ts';
import { readBytes } from '../numbers.ts';
import { Table, usualWidth } from '../table.ts';
import { fieldReader, type TraceFormat } from './format.ts';
import type { Sites } from './sites.ts';
import { dateReader, dayOrderOf, timeReader } from './times.ts';

const words = (list: string) => list.split(' ');

const NAMES = {
  time: words(
    'time timestamp ts datetime requesttime epoch unixtime times timems timeutc timestampms seconds t date',
  ),
  date: words('date day'),
  object: words(
    'object objectid obj objid content contentid url uri path key file filename video videoid item itemid asset title name id',
  ),
  site: words('site siteid sitename node nodeid pop edge location city'),
  size: words('size sizebytes bytes objectsize objsize filesize contentlength length bytessent'),
};

type Column = keyof typeof NAMES;

const ORDERS: Column[][] = [
  ['time', 'object'],
  ['time', 'site', 'object'],
  ['time', 'object', 'site'],
  ['time', 'object', 'size'],
  ['time', 'site', 'object', 'size'],
  ['time', 'object', 'site', 'size'],
  ['time', 'object', 'size', 'site'],
];

export function csvTrace(head: string[], sites: Sites, layout: Diagnostics): TraceFormat {
  const guess = (rows: CsvRow[]) => guessOrder(rows, sites, layout);
  const table = new Table<Column>(head, { names: NAMES, required: ['time', 'object'], guess }, layout);
  const [hasSites, hasSizes, hasDates] = [table.has('site'), table.has('size'), table.has('date')];
  const timeText = (row: CsvRow) => {
    const time = table.cell(row, 'time');
    return hasDates && /^\d\d?:/.test(time) ? `${table.cell(row, 'date')} ${time}` : time;
  };

  const times = table.sample.map(timeText);
  const isDated = table.nameOf('time').startsWith('date');

  return {
    name: 'CSV',
    hasSizes,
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
      const timeOf = fieldReader('time', (isDated ? dateReader : timeReader)(times), diagnostics);
      const sizeOf = fieldReader('size', readBytes, diagnostics);
      return {
        end: rows.end,
        read(text, lastLine) {
          const row = rows.read(text, lastLine);
          if (!row) return undefined;
          const { line } = row;
          const time = timeOf(timeText(row), line);
          const object = table.cell(row, 'object');
          if (object === '') throw diagnostics.error('the object is missing', line);
          const site = hasSites ? table.cell(row, 'site') : undefined;
          return {
            time,
            target: object,
            site,
            bytes: hasSizes ? sizeOf(table.cell(row, 'size'), line) : undefined,
          };
        },
      };
    },
  };
}

/** The one order of columns that most rows bear out. A few rows that don't are named when they are read. */
function guessOrder(rows: CsvRow[], sites: Sites, diagnostics: Diagnostics): Column[] {
  const [{ line, cells } = { line: 1, cells: [] }] = rows;
  const remedy = 'start the file with a header such as time,site,object,size';
  if (!/\d/.test(cells[0] ?? '')) {
    throw diagnostics.error(`${quote(cells.join(','))} names no time and object columns; ${remedy}`, line);
  }
  const width = usualWidth(rows);
  const fitting = ORDERS.filter((order) => {
    const column = (name: Column) => rows.map((row) => row.cells[order.indexOf(name)] ?? '');
    if (order.length !== width) return false;
    if (order.includes('site') && !most(column('site').map((name) => sites.find(name) !== undefined)))
      return false;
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
