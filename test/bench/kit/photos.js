// JPEGs with the statistics of photographs, where detail fades with its frequency.
import { createHash } from 'node:crypto';
import sharp from 'sharp';

/** A picture that follows from `name`. `options` are those of sharp's `jpeg`. */
export async function photo(name, width, height, options) {
  const pixels = new Float32Array(3 * width * height).fill(128);
  for (const [grain, strength] of [
    [64, 0.6],
    [16, 0.3],
    [4, 0.2],
    [2, 0.1],
  ]) {
    const raw = { width: Math.ceil(width / grain), height: Math.ceil(height / grain), channels: 3 };
    const noise = createHash('shake128', { outputLength: 3 * raw.width * raw.height }).update(
      `${name} ${grain}`,
    );
    const octave = await sharp(noise.digest(), { raw })
      .resize(width, height, { fit: 'fill' })
      .raw()
      .toBuffer();
    for (let at = 0; at < pixels.length; at++) pixels[at] += strength * (octave[at] - 128);
  }
  return sharp(Uint8ClampedArray.from(pixels), { raw: { width, height, channels: 3 } })
    .jpeg({ quality: 85, progressive: true, ...options })
    .toBuffer();
}

/** How far a JPEG's pixels are from the original's, as a root mean square. Throws if the decoder has any complaint. */
export async function errorOf(jpeg, original) {
  const decode = (file) => sharp(file, { failOn: 'warning' }).raw().toBuffer();
  const [ours, theirs] = await Promise.all([decode(jpeg), decode(original)]);
  if (ours.length !== theirs.length) throw new Error('the picture has another size');
  let squares = 0;
  for (let at = 0; at < ours.length; at++) squares += (ours[at] - theirs[at]) ** 2;
  return Math.sqrt(squares / ours.length);
}
