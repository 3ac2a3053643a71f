/** For each kind of value, two that differ. A flag gets the first pair that it takes. */
export const SAMPLES = [
  ['2', '3'],
  ['0.1', '0.2'],
  ['/a', '/b'],
  ['127.0.0.1', '127.0.0.2'],
  ['127.0.0.0/8', '::1/128'],
  ['http://127.0.0.1:1', 'http://127.0.0.1:2'],
  ['https://127.0.0.1:1', 'https://127.0.0.1:2'],
  ['redis://127.0.0.1:1', 'redis://127.0.0.1:2'],
  ['a@example.com', 'b@example.com'],
  ['2s', '3s'],
  ['1Gbps', '2Gbps'],
  ['on', 'off'],
  ['info', 'warn'],
  ['lru', 'gdsf'],
  ['1,2', '3,4'],
  ['a=1', 'b=2'],
];
