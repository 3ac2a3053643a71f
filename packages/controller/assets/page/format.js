const PREFIXES = ['', 'k', 'M', 'G', 'T', 'P', 'E'];

export const number = (value) => value.toLocaleString('en', { maximumSignificantDigits: 3 });
export const percent = (share) => `${(100 * share).toFixed(1)}%`;
export const count = (amount, noun) => `${amount.toLocaleString('en')} ${noun}${amount === 1 ? '' : 's'}`;

export function quantity(value, unit) {
  const step = Math.max(0, Math.floor(Math.log10(value) / 3));
  return `${number(value / 1000 ** step)} ${PREFIXES[step]}${unit}`;
}

export const clock = (time) => new Date(time).toLocaleTimeString([], { hourCycle: 'h23' });

export const dayAndTime = (time) =>
  new Date(time).toLocaleString([], {
    month: 'short',
    day: 'numeric',
    hour: '2-digit',
    minute: '2-digit',
    hourCycle: 'h23',
  });
