import type { MediaInfo } from '../http/object-kind.ts';

const PLAYLIST_PATH = /\.(?:m3u8?|mpd)$/i;
const PLAYLIST_TYPE = /mpegurl|dash\+xml|dash\.mpd/i;
const WEBVTT_PATH = /\.(?:web)?vtt$/i;
const MEDIA_PATH =
  /\.(?:ts|m2ts|m4[sav]|mp[34]|mov|mkv|webm|cmf[vatm]|aac|ac3|ec3|vtt|webvtt|jpe?g|png|webp|gif|avif|m2t|mts|m4f|fmp4|mp4[av]|mpe?g|ism[av]|eac3|og[gav]|opus|flac|wav|avi|flv|3gp|wmv|srt|ttml)$/i;
const MEDIA_TYPE = /^(?:video\/|audio\/|image\/|text\/vtt|application\/(?:mp4|ogg|ttml))/i;
const SEGMENT_PATH = /\.(?:ts|m2ts?|mts|m4[savf]|f?mp4|mp4[av]|webm|cmf[vatm]|aac|e?ac3|ec3|(?:web)?vtt)$/i;
const SEGMENT_TYPE = /^(?:(?:video|audio|application)\/(?:mp4|iso\.segment)|image\/)/i;
const INIT_SEGMENT_PATH = /(?<![a-z])init[^/]{0,128}$/i;
const KEY_PATH = /[./](?:keys?|lic|licen[cs]es?|pem|jwks?)(?:\.(?:bin|dat|php|aspx?))?$/i;
const AES_128_KEY_BYTES = 16;
/** In hexadecimal, with a line end. */
const MAX_KEY_TEXT_BYTES = 2 * AES_128_KEY_BYTES + 2;

export function isPlaylist(path: string, contentType = ''): boolean {
  return PLAYLIST_PATH.test(path) || PLAYLIST_TYPE.test(contentType);
}

/** A playlist, or by its name an init segment. */
export const isManifest = (path: string, contentType?: string): boolean =>
  isPlaylist(path, contentType) || INIT_SEGMENT_PATH.test(path);

export const isWebVtt = (path: string, contentType = ''): boolean =>
  WEBVTT_PATH.test(path) || /^text\/vtt/i.test(contentType);

/** By its name alone. */
export const isBinaryMedia = (path: string): boolean => MEDIA_PATH.test(path) && !WEBVTT_PATH.test(path);

/** Many applications answer `/account/x.jpg` with the page `/account`, which must not get the lifetime of media. */
export const isPageType = (contentType = ''): boolean => /^[^;]*(?:html|json)/i.test(contentType);

/** Whatever its type, since servers take that from a table of extensions or give all answers the same. */
export const isKey = (path: string, length: number | undefined): boolean =>
  length === AES_128_KEY_BYTES || KEY_PATH.test(path);

export const isKeySized = (length = Infinity): boolean =>
  length >= AES_128_KEY_BYTES && length <= MAX_KEY_TEXT_BYTES;

/** Whether a body of unknown length is a file that is still being written, as opposed to an endless stream. */
export const isSegment = (path: string, contentType = ''): boolean =>
  SEGMENT_PATH.test(path) || SEGMENT_TYPE.test(contentType);

/** Such a name or type is never that of an endless stream. */
export const isCmafSegment = (path: string, contentType = ''): boolean =>
  /\.(?:m4[sf]|cmf[vatm])$/i.test(path) || /iso\.segment/i.test(contentType);

/** A format of endless streams that is not used for segments. */
export const isStreamFormat = (path: string, contentType = ''): boolean =>
  /\.(?:flv|mp3|og[gav]|mjpe?g)$/i.test(path) ||
  /^(?:multipart\/|text\/event-stream|video\/x-flv)/i.test(contentType);

/** Of anything but a playlist. */
export function classifyFile(path: string, contentType = '', length?: number): MediaInfo {
  if (isKey(path, length)) return { kind: 'other' };
  const isMedia = MEDIA_TYPE.test(contentType) || (MEDIA_PATH.test(path) && !isPageType(contentType));
  return { kind: isMedia ? 'media' : 'other' };
}
