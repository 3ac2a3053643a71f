const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const TIME = '(?<hour>[01]\\d|2[0-3]):(?<minute>[0-5]\\d):(?<second>[0-5]\\d|60)';
const MONTH = `(?<month>${MONTHS.join('|')})`;

const FORMS = [
  `[a-z]{3}, (?<day>\\d\\d) ${MONTH} (?<year>\\d{4}) ${TIME} GMT`,
  `[a-z]{6,9}, (?<day>\\d\\d)-${MONTH}-(?<year>\\d\\d) ${TIME} GMT`,
  `[a-z]{3} ${MONTH} (?<day>[ \\d]\\d) ${TIME} (?<year>\\d{4})`,
].map((form) => new RegExp(`^${form}$`, 'i'));

/** Milliseconds in one of the three forms of RFC 9110, 5.6.7. `Date.parse` would also take "0" for a date. */
export function parseHttpDate(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  for (const form of FORMS) {
    const { year, month, day, hour, minute, second } = form.exec(text)?.groups ?? {};
    if (!year || !month) continue;
    const midnight = new Date(Date.UTC(fullYear(year), MONTHS.indexOf(month.toLowerCase()), Number(day)));
    if (midnight.getUTCDate() !== Number(day)) return undefined;
    return midnight.setUTCHours(Number(hour), Number(minute), Number(second));
  }
  return undefined;
}

let current = { second: 0, text: '' };

/** The present time as a Date field. It is formatted once a second, since every hit needs it. */
export function httpDateNow(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== current.second) current = { second, text: new Date(second * 1000).toUTCString() };
  return current.text;
}

/** A two-digit year is at most 50 years ahead. */
function fullYear(digits: string): number {
  const year = Number(digits);
  if (digits.length > 2) return year;
  return year + (2000 + year > new Date().getUTCFullYear() + 50 ? 1900 : 2000);
}
