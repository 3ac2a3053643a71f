// Numbers as spreadsheets write them: with a decimal point or comma, and with grouped digits.
import { parseSize } from '@colorcdn/core';

/** A value, or what is wrong with its text. */
export type Reading = number | { problem: string };

const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const GROUPED = /^[1-9]\d{0,2}([,.'’\s])\d{3}(?:\1\d{3})*$/;
const WITH_MARK = {
  '.': /^[+-]?(?:\d*|[1-9]\d{0,2}(?:[,'’\s]\d{3})+)(?:\.\d*)?(?:e[+-]?\d+)?$/i,
  ',': /^[+-]?(?:\d*|[1-9]\d{0,2}(?:[.'’\s]\d{3})+)(?:,\d*)?(?:e[+-]?\d+)?$/i,
};

function valueWith(mark: '.' | ',', text: string): number {
  if (!WITH_MARK[mark].test(text) || !/\d/.test(text)) return Number.NaN;
  return Number(text.replace(mark === '.' ? /[,'’\s]/g : /[.'’\s]/g, '').replace(',', '.'));
}

/** Reads one column. Its other values, `sample`, tell whether "1,234" has a fraction. */
export function numberReader(sample: string[]): (text: string) => Reading {
  const shows = (mark: '.' | ',', other: '.' | ',') =>
    sample.some((text) => !Number.isNaN(valueWith(mark, text)) && Number.isNaN(valueWith(other, text)));
  const [point, comma] = [shows('.', ','), shows(',', '.')];
  return (text) => {
    if (!comma && PLAIN.test(text)) return finite(Number(text));
    const [withPoint, withComma] = [valueWith('.', text), valueWith(',', text)];
    if (Number.isNaN(withPoint)) return finite(withComma);
    if (Number.isNaN(withComma) || withPoint === withComma) return finite(withPoint);
    if (point !== comma) return finite(point ? withPoint : withComma);
    return {
      problem: `could be ${withPoint} or ${withComma}; write it with a decimal point and no grouping`,
    };
  };
}

const finite = (value: number): Reading => (Number.isFinite(value) ? value : { problem: 'is not a number' });

/** Bytes have no fraction, so a mark before three digits groups them. */
export function readBytes(text: string): Reading {
  const digits = GROUPED.test(text) ? text.replace(/\D/g, '') : text;
  const plain = PLAIN.test(digits) ? Number(digits) : valueWith(',', digits);
  const bytes = Number.isNaN(plain) ? (parseSize(text) ?? valueWith('.', text)) : plain;
  return Number.isSafeInteger(bytes) && bytes >= 0
    ? bytes
    : { problem: 'is not a whole number of bytes or a size such as 2MiB' };
}
