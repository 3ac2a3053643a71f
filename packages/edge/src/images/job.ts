// Makes one variant, from the cheapest wider one in the store or else from the original.
import { ORIGINAL } from '@colorcdn/core';
import { namesIn } from '../http/fields.ts';
import { Refusal } from '../http/refusal.ts';
import type { Parts } from '../parts.ts';
import type { Head } from '../store/head.ts';
import { readWhole, storeMade } from '../store/made.ts';
import type { OpenObject } from '../store/object.ts';
import { digestOf, follow, headLike, isCurrent, variantsOf } from './copies.ts';
import type { Whole } from './original.ts';
import type { Picture } from './pictures.ts';
import { resize } from './resize.ts';
import { variantAsk, type Wanted } from './wanted.ts';

const FAILURE_MEMORY_MS = 60_000;

export interface Job extends Wanted {
  readonly picture: Picture;
  /** The picture's, when the request came. */
  readonly epoch: number;
  getOriginal(): Promise<Whole>;
}

/** If the original's status is not 200, its response is the result. */
export async function runJob(parts: Parts, job: Job): Promise<Whole> {
  const { store, images } = parts;
  const { source, picture } = job;
  const [original, variants] = [store.find(source), variantsOf(store, source)];
  for (const [width, variant] of variants) images.pictures.hold(picture, width, variant);
  for (const from of picture.ladder.sources(job.width)) {
    const variant = variants.get(from);
    if (!variant || !isCurrent(variant, original)) continue;
    const made = await images.reading.run(() => fromVariant(parts, job, from, variant));
    if (made) return made;
  }
  const gate =
    original && isCurrent(original, original) ? images.reading : images.fetching(source.service.id);
  return gate.run(() => fromOriginal(parts, job));
}

/** Nothing if the variant has gone meanwhile. */
async function fromVariant(
  parts: Parts,
  job: Job,
  from: number,
  variant: OpenObject,
): Promise<Whole | undefined> {
  const { store } = parts;
  const { head } = variant;
  const bytes = await readWhole(store, variant);
  if (!bytes) return undefined;
  const [area] = variant.slices().map((slice) => store.slices.touch(slice));
  const handling = { result: 'hit', detail: area ?? 'recency' } as const;
  return derive(parts, job, from, { head, bytes, handling, isShared: true });
}

async function fromOriginal(parts: Parts, job: Job): Promise<Whole> {
  const { store, images } = parts;
  const { source, picture } = job;
  const startedAt = performance.now();
  const original = await job.getOriginal();
  const { head, isShared, handling } = original;
  if (head.status !== 200) {
    if (head.status < 500) follow(store, source, undefined);
    return original;
  }
  if (handling.result === 'uri-miss') picture.costs.noteFetch(performance.now() - startedAt);
  head.version ??= digestOf(original.bytes);
  if (isShared) follow(store, source, head);
  const stored = store.find(source);
  if (stored) images.pictures.hold(picture, ORIGINAL, stored);
  const renewed = isShared ? await readVariant(parts, job) : undefined;
  return renewed?.head.version === head.version
    ? { ...original, ...renewed }
    : derive(parts, job, ORIGINAL, original);
}

/** The wanted variant as it is in the store, however stale. */
export async function readVariant({ store }: Parts, wanted: Wanted) {
  const variant = store.find(variantAsk(wanted));
  const head = variant?.head;
  const bytes = variant && (await readWhole(store, variant));
  return head && bytes && { head, bytes };
}

async function derive(parts: Parts, job: Job, from: number, input: Whole): Promise<Whole> {
  const { store, images } = parts;
  const resized = await convert(parts, job, from, input);
  const isShared = input.isShared && job.epoch === job.picture.epoch;
  const { bytes, type, ms = 0 } = resized ?? { bytes: input.bytes };
  const like = headLike(input.head, { etag: `"${digestOf(bytes)}"`, 'content-type': type });
  const head: Head = { ...like, target: variantAsk(job).target, length: bytes.length };
  const kept = isShared && storeMade(store, variantAsk(job), head, bytes, ms);
  if (kept) images.pictures.hold(job.picture, job.width, kept);
  const { handling } = input;
  const told = handling.result === 'hit' ? ({ ...handling, variant: 'useful' } as const) : handling;
  return { ...input, head, bytes, isShared, handling: told };
}

async function convert({ images }: Parts, { picture, width }: Job, from: number, { head, bytes }: Whole) {
  if (namesIn(head.headers['cache-control']).includes('no-transform')) return undefined;
  const { version } = head;
  const { failure } = picture;
  if (failure && failure.version === version && performance.now() < failure.until) throw failure.refusal;
  const remember = (error: unknown): never => {
    if (error instanceof Refusal)
      picture.failure = { version, refusal: error, until: performance.now() + FAILURE_MEMORY_MS };
    throw error;
  };
  const resized = await images.converting.run(() => resize(bytes, width).catch(remember));
  if (!resized) return undefined;
  picture.costs.noteConversion(from, width, resized);
  images.conversions.count++;
  images.conversions.ms += resized.ms;
  return resized;
}
