import { noTraffic, type Traffic, trafficSchema } from '@colorcdn/core';

export const COUNTERS = trafficSchema.keyof().options;

/** What each counter has gained since `before`. One that fell has gained nothing. */
export function trafficSince(before: Traffic | undefined, now: Traffic | undefined): Traffic {
  const gained = noTraffic();
  for (const counter of COUNTERS)
    gained[counter] = Math.max(0, (now?.[counter] ?? 0) - (before?.[counter] ?? 0));
  return gained;
}

export function sumTraffic(parts: readonly Traffic[]): Traffic {
  const sum = noTraffic();
  for (const part of parts) for (const counter of COUNTERS) sum[counter] += part[counter];
  return sum;
}
