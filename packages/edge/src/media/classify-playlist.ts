// Tells live playlists from finished ones. It only scans: a playlist that a parser would refuse must still get a
// safe lifetime.
import { decodeText } from '@colorcdn/core';
import { stepOf } from '../concurrency/offload.ts';
import type { MediaInfo } from '../http/object-kind.ts';

/** For a live playlist that doesn't say, and for one that can't be read. */
const ASSUMED_SEGMENT_S = 1;
const LONGEST_SEGMENT_S = 3600;
const MPD_TAG =
  /<(?:[\w.-]{1,32}:)?(MPD|SegmentTemplate|SegmentList|S)((?:\s+[^\s<>=]+\s*=\s*(?:"[^"<]*"|'[^'<]*')){0,64})\s*\/?>/g;
const ATTRIBUTE = /\s([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;
const COMMENT = /<!--.*?(?:-->|$)/gs;
const ISO_DURATION = /^P(?:0+Y)?(?:0+M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/;

export const classifyStep = (blocking: boolean) => stepOf(import.meta.url, classifyPlaylist, blocking);
export const looksLikePlaylistStep = stepOf(import.meta.url, looksLikePlaylist, undefined);

/** `blocking` is for a low-latency reload that names the part it waits for, and so is not outdated by the next. */
export function classifyPlaylist(bytes: Buffer, blocking: boolean): MediaInfo {
  const text = textOf(bytes);
  return /^#EXT/m.test(text.trimStart()) ? classifyHls(text, blocking) : classifyDash(text);
}

/** @public The thread imports it by name. */
export function looksLikePlaylist(bytes: Buffer): boolean {
  return /^\s*#EXT|<(?:\w+:)?MPD\b/.test(textOf(bytes));
}

/** Never throws. */
export function textOf(bytes: Buffer): string {
  try {
    return decodeText(bytes, 'playlist');
  } catch {
    // The tags are ASCII, whatever code page the titles are in.
    return bytes.toString();
  }
}

function classifyHls(text: string, blocking: boolean): MediaInfo {
  if (/^#EXT-X-(?:ENDLIST|PLAYLIST-TYPE: ?VOD)/m.test(text)) return { kind: 'media' };
  if (/^#EXT-X-(?:I-FRAME-)?STREAM-INF/m.test(text)) return { kind: 'index' };
  const numbers = (pattern: RegExp) => Array.from(text.matchAll(pattern), ([, number]) => Number(number));
  const segments = numbers(/^#EXTINF: ?([\d.]+)/gm);
  const target = numbers(/^#EXT-X-TARGETDURATION: ?([\d.]+)/gm);
  const part = blocking ? [] : numbers(/PART-TARGET=([\d.]+)/g);
  return live([median(segments), ...target.slice(0, 1), ...part.slice(0, 1)]);
}

function classifyDash(text: string): MediaInfo {
  const seconds: number[] = [];
  const timeline: number[] = [];
  let timescale = 1;
  for (const [, name, attributes = ''] of text.replace(COMMENT, '').matchAll(MPD_TAG)) {
    const read = (key: string) => valueIn(attributes, key);
    if (name === 'MPD') {
      if ((read('type') ?? 'static') === 'static') return { kind: 'media' };
      seconds.push(isoSeconds(read('maxSegmentDuration')), isoSeconds(read('minimumUpdatePeriod')));
    } else if (name === 'S') {
      timeline.push(Number(read('d')) / timescale);
    } else {
      timescale = Number(read('timescale') ?? timescale);
      seconds.push(Number(read('duration')) / timescale);
    }
  }
  return live([...seconds, median(timeline)]);
}

function valueIn(attributes: string, key: string): string | undefined {
  ATTRIBUTE.lastIndex = 0;
  for (let found = ATTRIBUTE.exec(attributes); found; found = ATTRIBUTE.exec(attributes)) {
    if (found[1] === key) return found[2] ?? found[3];
  }
  return undefined;
}

function isoSeconds(duration = ''): number {
  const [, days = 0, hours = 0, minutes = 0, seconds = 0] = ISO_DURATION.exec(duration) ?? [];
  return ((Number(days) * 24 + Number(hours)) * 60 + Number(minutes)) * 60 + Number(seconds);
}

function median(values: number[]): number {
  return Float64Array.from(values).sort()[(values.length - 1) >> 1] ?? 0;
}

/** Goes by the shortest of the durations that the playlist really gives. */
function live(seconds: number[]): MediaInfo {
  const shortest = seconds.reduce((least, each) => (each > 0 && each < least ? each : least), Infinity);
  return {
    kind: 'live',
    segmentMs: 1000 * (shortest < Infinity ? Math.min(shortest, LONGEST_SEGMENT_S) : ASSUMED_SEGMENT_S),
  };
}
