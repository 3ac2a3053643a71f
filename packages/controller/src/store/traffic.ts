import { noTraffic, type Traffic, trafficSchema } from '@colorcdn/core';

export const COUNTERS = trafficSchema.keyof().options;

export function sumTraffic(parts: readonly Traffic[]): Traffic {
  const sum = noTraffic();
  for (const part of parts) for (const counter of COUNTERS) sum[counter] += part[counter];
  return sum;
}
