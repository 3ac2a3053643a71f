import { z } from 'zod';

const PLAYLIST_PATH = /\.(?:m3u8?|mpd)$/i;
const PLAYLIST_TYPE = /mpegurl|dash\+xml|dash\.mpd/i;
const MEDIA_PATH =
  /\.(?:ts|m2ts|m4[sav]|mp[34]|mov|mkv|webm|cmf[vatm]|aac|ac3|ec3|vtt|webvtt|jpe?g|png|webp)$/i;
const MEDIA_TYPE = /^(?:video\/|audio\/|image\/|text\/vtt|application\/(?:mp4|octet-stream))/i;

/** `index` is a playlist of playlists. A finished playlist counts as `media`: it no longer changes. */
export const kindSchema = z.enum(['live', 'index', 'media', 'other']);
type Kind = z.output<typeof kindSchema>;

/** What a response is to a player, which decides how long it is kept. */
export type Nature = { kind: 'live'; segmentMs: number } | { kind: Exclude<Kind, 'live'> };

export function isPlaylist(path: string, contentType = ''): boolean {
  return PLAYLIST_PATH.test(path) || PLAYLIST_TYPE.test(contentType);
}

/** Many applications answer `/account/x.jpg` with the page `/account`, which must not get the lifetime of media. */
export const isPageType = (contentType = ''): boolean => /^[^;]*(?:html|json)/i.test(contentType);

/** Of anything but a playlist. */
export function natureOfFile(path: string, contentType = ''): Nature {
  const isMedia = MEDIA_TYPE.test(contentType) || (MEDIA_PATH.test(path) && !isPageType(contentType));
  return { kind: isMedia ? 'media' : 'other' };
}
