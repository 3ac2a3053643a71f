import type { Scenario } from '../model/scenario.ts';

export const percent = (share: number) => `${(100 * share).toFixed(1)}%`;
export const counted = (count: number, noun: string) =>
  `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;

const brief = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });
const briefShare = new Intl.NumberFormat('en-US', { style: 'percent', maximumSignificantDigits: 3 });

/** 1.5K, for an axis. */
export const briefly = (value: number) => brief.format(value);
/** 0.01% or 50%, for an axis. */
export const briefPercent = (share: number) => briefShare.format(share);

const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** A node's capacity. */
export const space = (amount: number, unit: Scenario['capacityUnit']) =>
  unit === 'bytes' ? size(amount) : counted(amount, 'content');

function size(bytes: number): string {
  const power = Math.min(SIZE_UNITS.length - 1, Math.floor(Math.log2(bytes || 1) / 10));
  return `${Number((bytes / 1024 ** power).toPrecision(4))} ${SIZE_UNITS[power]}`;
}
