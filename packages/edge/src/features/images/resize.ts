// The one module that knows sharp.
import { messageOf } from '@colorcdn/core';
import { HttpError } from '../../http/errors.ts';
import type { Memory } from '../../store/memory.ts';

const MAX_PIXELS = 40_000_000;
const MAX_SECONDS = 10;
const QUALITY = 82;
/** Of a progressive JPEG, an interlaced PNG or a WebP, which are decoded whole. Others are read line by line. */
const DECODED_BYTES_PER_PIXEL = 6;

type Format = 'jpeg' | 'png' | 'webp';

export interface Resized {
  bytes: Buffer;
  type: string;
  /** Of the input, turned upright. */
  fromWidth: number;
  ms: number;
}

let loading: ReturnType<typeof load> | undefined;

async function load() {
  const { default: sharp } = await import('sharp');
  // The store is the cache, and the edge's gate decides how many cores images get.
  sharp.cache(false);
  sharp.concurrency(1);
  return sharp;
}

/** Nothing if the bytes are best sent as they are: no wider than asked, animated, or of another format. */
export async function resize(
  input: Buffer,
  width: number,
  memory: Pick<Memory, 'expectGrowth'>,
): Promise<Resized | undefined> {
  const format = stillFormatOf(input);
  if (!format) return undefined;
  loading ??= load();
  const sharp = await loading;
  const startedAt = performance.now();
  // Many cameras write files that draw a warning, and that every browser shows.
  const image = sharp(input, { failOn: 'error', limitInputPixels: false, autoOrient: true });
  const { autoOrient: from, pages = 1, isProgressive } = await image.metadata().catch(refuse);
  if (from.width <= width || pages > 1) return undefined;
  if (from.width * from.height > MAX_PIXELS)
    throw new HttpError(
      'image-unusable',
      `the image has ${from.width} by ${from.height} pixels, over ${MAX_PIXELS} in all`,
    );
  if (isProgressive || format === 'webp')
    memory.expectGrowth(from.width * from.height * DECODED_BYTES_PER_PIXEL);
  const bytes = await image
    .resize({ width })
    .toFormat(format, format === 'png' ? { adaptiveFiltering: true } : { quality: QUALITY })
    .timeout({ seconds: MAX_SECONDS })
    .toBuffer()
    .catch(refuse);
  return { bytes, type: `image/${format}`, fromWidth: from.width, ms: performance.now() - startedAt };
}

/** By the first bytes, whatever the name and type say. sharp's other decoders never see an origin's bytes. */
function stillFormatOf(bytes: Buffer): Format | undefined {
  const start = bytes.toString('latin1', 0, 12);
  if (start.startsWith('\xff\xd8\xff')) return 'jpeg';
  if (start.startsWith('RIFF') && start.endsWith('WEBP')) return 'webp';
  if (!start.startsWith('\x89PNG')) return undefined;
  // sharp would keep only the first frame of an animated PNG.
  return bytes.subarray(0, bytes.indexOf('IDAT')).includes('\0\0\0\x08acTL') ? undefined : 'png';
}

function refuse(cause: unknown): never {
  if (/^timeout/m.test(messageOf(cause)))
    throw new HttpError('image-timeout', `the image takes over ${MAX_SECONDS} s to resize`, { cause });
  throw new HttpError('image-unusable', 'the image is damaged', { cause });
}
