// Makes one variant, from the cheapest wider one in the store or else from the original.

import { ORIGINAL } from '@colorcdn/core';
import { HttpError } from '../../http/errors.ts';
import { namesIn } from '../../http/fields.ts';
import { readWhole, storeDerived } from '../../store/derived.ts';
import type { Head } from '../../store/head.ts';
import type { OpenObject } from '../../store/object.ts';
import type { ImageEntry } from './image-index.ts';
import type { Images, RunningJob } from './images.ts';
import type { JobMemory } from './job-memory.ts';
import type { BufferedResponse } from './original.ts';
import { resize } from './resize.ts';
import { type VariantRequest, variantKey } from './variant-request.ts';
import { digestOf, follow, headLike, isCurrent, variantsOf } from './variants.ts';

const FAILURE_MEMORY_MS = 60_000;

export interface Job extends VariantRequest {
  readonly image: ImageEntry;
  /** The picture's, when the request came. */
  readonly epoch: number;
  readonly memory: JobMemory;
  getOriginal(): Promise<BufferedResponse>;
  /** The request waits for the job of another. */
  onJoin(running: RunningJob): void;
}

/** If the original's status is not 200, its response is the result. */
export async function runJob(images: Images, job: Job): Promise<BufferedResponse> {
  const { store } = images.cache;
  const { source, image } = job;
  const [original, variants] = [store.find(source), variantsOf(store, source)];
  for (const [width, variant] of variants) images.index.hold(image, width, variant);
  for (const from of image.ladder.sources(job.width)) {
    const variant = variants.get(from);
    if (!variant || !isCurrent(variant, original)) continue;
    const made = await images.reading.run(() => fromVariant(images, job, from, variant), source.client);
    if (made) return made;
  }
  const queue =
    original && isCurrent(original, original) ? images.reading : images.fetching(source.service.id);
  return queue.run(() => fromOriginal(images, job), source.client);
}

/** Nothing if the variant has gone meanwhile. */
async function fromVariant(
  images: Images,
  job: Job,
  from: number,
  variant: OpenObject,
): Promise<BufferedResponse | undefined> {
  const { store } = images.cache;
  const { head } = variant;
  const body = job.memory.newBody();
  if (!(await readWhole(store, variant, body))) return undefined;
  const [area] = variant.slices().map((slice) => store.slices.touch(slice));
  const cacheStatus = { result: 'hit', detail: area ?? 'recency' } as const;
  return derive(images, job, from, { head, bytes: body.bytes, cacheStatus, isShared: true });
}

async function fromOriginal(images: Images, job: Job): Promise<BufferedResponse> {
  const { store } = images.cache;
  const { source, image } = job;
  const startedAt = performance.now();
  const original = await job.getOriginal();
  const { head, isShared, cacheStatus } = original;
  if (head.status !== 200) {
    if (head.status < 500) follow(store, source, undefined);
    return original;
  }
  if (cacheStatus.result === 'uri-miss') image.costs.noteFetch(performance.now() - startedAt);
  head.version ??= digestOf(original.bytes);
  if (isShared) follow(store, source, head);
  const stored = store.find(source);
  if (stored) images.index.hold(image, ORIGINAL, stored);
  const renewed = isShared ? await readVariant(images, job) : undefined;
  return renewed?.head.version === head.version
    ? { ...original, ...renewed }
    : derive(images, job, ORIGINAL, original);
}

/** The wanted variant as it is in the store, however stale. */
export async function readVariant({ cache: { store } }: Images, job: Job) {
  const variant = store.find(variantKey(job));
  if (!variant) return undefined;
  const [{ head }, body] = [variant, job.memory.newBody()];
  return (await readWhole(store, variant, body)) ? { head, bytes: body.bytes } : undefined;
}

async function derive(
  images: Images,
  job: Job,
  from: number,
  input: BufferedResponse,
): Promise<BufferedResponse> {
  const { store } = images.cache;
  const resized = await convert(images, job, from, input);
  const isShared = input.isShared && job.epoch === job.image.epoch;
  const { bytes, type, ms = 0 } = resized ?? { bytes: input.bytes };
  const like = headLike(input.head, { etag: `"${digestOf(bytes)}"`, 'content-type': type });
  const head: Head = { ...like, target: variantKey(job).key, length: bytes.length };
  const kept = isShared && storeDerived(store, variantKey(job), head, bytes, ms);
  if (kept) images.index.hold(job.image, job.width, kept);
  const { cacheStatus } = input;
  const told = cacheStatus.result === 'hit' ? ({ ...cacheStatus, variant: 'useful' } as const) : cacheStatus;
  return { ...input, head, bytes, isShared, cacheStatus: told };
}

async function convert(
  images: Images,
  { image, width }: Job,
  from: number,
  { head, bytes }: BufferedResponse,
) {
  if (namesIn(head.headers['cache-control']).includes('no-transform')) return undefined;
  const { version } = head;
  const { failure } = image;
  if (failure && failure.version === version && performance.now() < failure.until) throw failure.refusal;
  const remember = (error: unknown): never => {
    if (error instanceof HttpError)
      image.failure = { version, refusal: error, until: performance.now() + FAILURE_MEMORY_MS };
    throw error;
  };
  const { memory } = images.cache.store.slices;
  const resized = await images.converting.run(() => resize(bytes, width, memory).catch(remember));
  if (!resized) return undefined;
  image.costs.noteConversion(from, width, resized);
  images.conversions.count++;
  images.conversions.ms += resized.ms;
  return resized;
}
