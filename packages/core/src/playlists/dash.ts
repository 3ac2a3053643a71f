// ISO/IEC 23009-1. Of several BaseURLs the first counts, and remote elements (xlink) are not followed.
import { DOMParser, type Element, onErrorStopParsing } from '@xmldom/xmldom';
import { InputError, messageOf, quote } from '../input/errors.ts';
import { checkXmlLimits } from '../input/xml.ts';
import { at, type Listing } from './listing.ts';
import { expand, integerOf, rangeOf, secondsOf } from './mpd-values.ts';

const MAX_TEMPLATE_LENGTH = 2048;
/** Of a live stream that goes by the clock, this many of the newest segments are listed. */
const LIVE_SEGMENTS = 300n;

interface Timing {
  /** The period's length. */
  seconds: number;
  /** In a live stream, how much of it has passed. */
  elapsed: number | undefined;
}

/** For what every representation asks of the elements above it. */
function remembered<Value>(read: (element: Element) => Value): (element: Element) => Value {
  const values = new WeakMap<Element, Value>();
  return (element) => {
    if (!values.has(element)) values.set(element, read(element));
    return values.get(element) as Value;
  };
}

const childrenByName = remembered((parent) => {
  const byName = new Map<string | null, Element[]>();
  for (const node of parent.childNodes) {
    if (!byName.has(node.localName)) byName.set(node.localName, []);
    byName.get(node.localName)?.push(node as Element);
  }
  return byName;
});
const children = (parent: Element, name: string): Element[] => childrenByName(parent).get(name) ?? [];
const baseIn = remembered((level) => children(level, 'BaseURL')[0]?.textContent?.trim() ?? '');
const runsIn = remembered((timeline) =>
  children(timeline, 'S').map((run) => ['t', 'd', 'r'].map((name) => integerOf(run.getAttribute(name)))),
);

/** These two take an element and those that it inherits from, innermost first. */
const inherited = (levels: Element[], name: string): Element[] =>
  levels.flatMap((level) => children(level, name).slice(0, 1));
const attribute = (levels: Element[], name: string): string | undefined =>
  levels.find((level) => level.hasAttribute(name))?.getAttribute(name) ?? undefined;

export function listDash(text: string, url: string, listing: Listing, now?: number): void {
  const mpd = parse(text);
  const onAir = mpd.getAttribute('type') === 'dynamic' ? secondsOnAir(mpd, now) : undefined;
  listing.followsClock = onAir !== undefined && (!text.includes('SegmentTimeline') || /\sr=["']-/.test(text));
  const periods = children(mpd, 'Period');
  const total = secondsOf(mpd.getAttribute('mediaPresentationDuration'));
  let start = 0;
  for (const [index, period] of periods.entries()) {
    start = secondsOf(period.getAttribute('start')) ?? start;
    const end = secondsOf(periods[index + 1]?.getAttribute('start')) ?? total ?? Infinity;
    const seconds = secondsOf(period.getAttribute('duration')) ?? end - start;
    const timing = { seconds, elapsed: onAir === undefined ? undefined : Math.max(0, onAir - start) };
    for (const set of children(period, 'AdaptationSet')) {
      for (const representation of children(set, 'Representation')) {
        const id = representation.getAttribute('id') ?? '';
        const levels = [representation, set, period, mpd];
        listing.beginRendition(id);
        at(`representation ${quote(id)}`, () => listRepresentation(levels, url, timing, listing));
      }
    }
    start += seconds;
  }
}

function secondsOnAir(mpd: Element, now = Number.NaN): number | undefined {
  const start = mpd.getAttribute('availabilityStartTime')?.trim() ?? '';
  // Players take a time without a zone for UTC.
  const ms = now - Date.parse(/T[\d:.]+$/.test(start) ? `${start}Z` : start);
  return Number.isNaN(ms) ? undefined : ms / 1000;
}

function parse(text: string): Element {
  checkXmlLimits(text);
  let root: Element | null;
  try {
    root = new DOMParser({ onError: onErrorStopParsing }).parseFromString(text, 'text/xml').documentElement;
  } catch (error) {
    throw new InputError(`not well-formed XML: ${quote(messageOf(error))}`);
  }
  if (root?.localName !== 'MPD') throw new InputError('the root element is not MPD');
  return root;
}

function listRepresentation(levels: Element[], url: string, timing: Timing, listing: Listing): void {
  const base = levels.reduceRight((outer, level) => listing.resolve(baseIn(level), outer), url);
  const add = (reference: string | null, range?: string | null, isInitialization = false) =>
    listing.addSegment(listing.resolve(reference ?? '', base), rangeOf(range), isInitialization);
  const [templates, lists] = [inherited(levels, 'SegmentTemplate'), inherited(levels, 'SegmentList')];
  const [initialization] = inherited(
    [...templates, ...lists, ...inherited(levels, 'SegmentBase')],
    'Initialization',
  );
  const isOneFile = templates.length + lists.length === 0;
  if (initialization && (!isOneFile || initialization.hasAttribute('sourceURL'))) {
    add(initialization.getAttribute('sourceURL'), initialization.getAttribute('range'), true);
  }
  if (lists.length > 0) {
    const entries = lists.map((list) => children(list, 'SegmentURL')).find(({ length }) => length > 0);
    for (const entry of entries ?? []) add(entry.getAttribute('media'), entry.getAttribute('mediaRange'));
  } else if (!isOneFile) {
    let isInitialization = Boolean(attribute(templates, 'initialization'));
    for (const reference of referencesOf(templates, levels.slice(0, 1), timing, listing)) {
      add(reference, undefined, isInitialization);
      isInitialization = false;
    }
  } else if (base !== url) add(base);
}

function* referencesOf(
  templates: Element[],
  representation: Element[],
  timing: Timing,
  listing: Listing,
): Generator<string> {
  const [initialization, media] = [attribute(templates, 'initialization'), attribute(templates, 'media')];
  const own = {
    RepresentationID: attribute(representation, 'id'),
    Bandwidth: attribute(representation, 'bandwidth'),
  };
  if ([initialization, media, ...Object.values(own)].some((text = '') => text.length > MAX_TEMPLATE_LENGTH)) {
    throw new InputError(`a template or its value is longer than ${MAX_TEMPLATE_LENGTH} characters`);
  }
  if (initialization) yield expand(initialization, own);
  if (!media) return;
  const first = integerOf(attribute(templates, 'startNumber')) ?? 1n;
  const last = integerOf(attribute(templates, 'endNumber'));
  for (const [count, time] of timesOf(templates, timing, last !== undefined, listing)) {
    if (last !== undefined && first + count > last) return;
    listing.willRead(media.length);
    yield expand(media, { ...own, Number: first + count, Time: time });
  }
}

/** For each segment, how many are before it and the media time at which it starts. */
function* timesOf(
  templates: Element[],
  { seconds, elapsed }: Timing,
  hasLastNumber: boolean,
  listing: Listing,
): Generator<[bigint, bigint]> {
  let time = integerOf(attribute(templates, 'presentationTimeOffset')) ?? 0n;
  let count = 0n;
  const timescale = Number(integerOf(attribute(templates, 'timescale')) ?? 1n);
  const end = Number(time) + Math.round(seconds * timescale);
  const now =
    elapsed !== undefined && elapsed < Infinity ? time + BigInt(Math.floor(elapsed * timescale)) : undefined;
  const [timeline] = inherited(templates, 'SegmentTimeline');
  const duration = attribute(templates, 'duration');
  if (!timeline && !duration) return yield [count, time];
  const runs = timeline ? runsIn(timeline) : [[time, integerOf(duration), -1n]];
  for (const [index, [start, length, repeats = 0n]] of runs.entries()) {
    listing.willRead();
    if (!length || length < 0n) throw new InputError('a segment duration must be positive');
    time = start ?? time;
    let until = repeats < 0n ? (runs[index + 1]?.[0] ?? end) : time + length * (repeats + 1n);
    if (repeats < 0n && now !== undefined) {
      const skipped = (now - time) / length - LIVE_SEGMENTS;
      if (skipped > 0n) [count, time] = [count + skipped, time + skipped * length];
      // A segment is there once its end has passed.
      if (until > now - length) until = now - length + 1n;
    }
    if (!Number.isFinite(Number(until)) && !hasLastNumber) {
      throw new InputError('its segments have no end, as in a live stream without a timeline');
    }
    for (; time < until; time += length) yield [count++, time];
  }
}
