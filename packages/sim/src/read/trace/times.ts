// Times as numbers or dates, in seconds. A date without a zone is UTC.
import { numberReader, type Reading } from '../numbers.ts';

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const CLOCK =
  /(?:^|[\sT:,]{1,8})(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s{0,8}([ap]m)?\s{0,8}(?:z|utc|gmt)?\s{0,8}(?:([+-])(\d\d):?(\d\d)?)?$/i;
const YEAR_FIRST = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const DAY_THEN_NAME = /^(?:[a-z]+,? )?(?<day>\d\d?)\.?[-/ ](?<name>[a-z]{3,9})\.?[-/ ](?<year>\d{4}|\d\d)$/i;
const NAME_THEN_DAY = /^(?:[a-z]+,? )?(?<name>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})$/i;
/** As seconds this is the year 5138, so a larger number counts thousandths, millionths or billionths. */
const MAX_SECONDS = 1e11;

/** A spreadsheet counts days, and has these for 1970 and 2100. */
const [SERIAL_1970, SERIAL_2100] = [25_569, 73_051];

const NOT_A_TIME = { problem: 'is not a number of seconds or a date such as 2024-03-31T20:15:00Z' };

/** A time of day, with the date that stands in a field of its own. */
export const withDate = (time: string, date: string | undefined): string =>
  date && /^\d\d?:/.test(time) ? `${date} ${time}` : time;

/** Whether a time with the year last shows which of day and month comes first. */
export function dayOrderOf(text: string): 'shown' | 'open' | undefined {
  const date = YEAR_LAST.exec(text.replace(CLOCK, ''));
  if (!date) return undefined;
  return Number(date[1]) > 12 || Number(date[3]) > 12 ? 'shown' : 'open';
}

/** Reads a column of dates, which a spreadsheet may have left as its own numbers, such as 45382.84. */
export function dateReader(sample: string[]): (text: string) => Reading {
  const readNumber = numberReader(sample);
  const isSerial = (days: Reading) => typeof days === 'number' && days >= SERIAL_1970 && days < SERIAL_2100;
  if (!sample.map(readNumber).every(isSerial)) return timeReader(sample);
  return (text) => {
    const days = readNumber(text);
    return typeof days === 'number' ? Math.round((days - SERIAL_1970) * 86_400) : days;
  };
}

/** Reads one column. Its other values, `sample`, tell whether 01/02/2024 starts with the day. */
export function timeReader(sample: string[]): (text: string) => Reading {
  const readNumber = numberReader(sample);
  const dates = sample.map((text) => YEAR_LAST.exec(text.replace(CLOCK, '')));
  const above12 = (part: number) => dates.some((date) => Number(date?.[part]) > 12);
  const dayFirst = above12(1) === above12(3) ? undefined : above12(1);
  let last = { date: '', midnight: 0 as Reading };

  return (text) => {
    if (!/[:/]|\w-\w+-|\.\d\d?\.|[a-z]{3}/i.test(text)) return inSeconds(readNumber(text));
    const clock = CLOCK.exec(text);
    const date = text.slice(0, clock?.index);
    if (date !== last.date) last = { date, midnight: date === '' ? 0 : midnightOf(date, dayFirst) };
    if (typeof last.midnight !== 'number') return last.midnight;
    const time = last.midnight + (clock ? sinceMidnight(clock) : 0);
    return Number.isNaN(time) ? NOT_A_TIME : time;
  };
}

function inSeconds(count: Reading): Reading {
  if (typeof count !== 'number') return count.problem.startsWith('could') ? count : NOT_A_TIME;
  return count < MAX_SECONDS ? count : inSeconds(count / 1000);
}

function sinceMidnight([, hour, minute, second = '0', half, sign, zoneHour, zoneMinute]: RegExpExecArray) {
  const seconds = Number(second.replace(',', '.'));
  if (Number(hour) > 24 || Number(minute) > 59 || seconds >= 61) return Number.NaN;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0) : Number(hour);
  const zone = (Number(zoneHour ?? 0) * 60 + Number(zoneMinute ?? 0)) * (sign === '-' ? -1 : 1);
  return (hours * 60 + Number(minute) - zone) * 60 + seconds;
}

function midnightOf(date: string, dayFirst: boolean | undefined): Reading {
  const iso = YEAR_FIRST.exec(date);
  if (iso) return dayOf(Number(iso[1]), Number(iso[2]), Number(iso[3]));
  const named = (DAY_THEN_NAME.exec(date) ?? NAME_THEN_DAY.exec(date))?.groups;
  if (named) {
    const month = MONTHS.indexOf(named.name?.slice(0, 3).toLowerCase() ?? '') + 1;
    return dayOf(Number(named.year), month, Number(named.day));
  }
  const parts = YEAR_LAST.exec(date);
  if (!parts) return NOT_A_TIME;
  const [a, b, year] = [Number(parts[1]), Number(parts[3]), Number(parts[4])];
  if (dayFirst ?? (parts[2] === '.' || a > 12 || a === b)) return dayOf(year, b, a);
  if (dayFirst === false || b > 12) return dayOf(year, a, b);
  return { problem: 'could start with the day or the month; write dates as in 2024-03-31' };
}

function dayOf(year: number, month: number, day: number): Reading {
  const midnight = new Date(Date.UTC(year < 100 ? 2000 + year : year, month - 1, day));
  return midnight.getUTCMonth() === month - 1 ? midnight.getTime() / 1000 : { problem: 'is not a real date' };
}
