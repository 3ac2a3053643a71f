import { readPlaylist } from '@colorcdn/core';

/** The URLs in a playlist. A long manifest takes seconds, so this runs in a worker thread. */
export function listPlaylist({ bytes, url }: { bytes: Uint8Array; url: string }) {
  const { variants, renditions } = readPlaylist(bytes, url);
  return { variants, segments: renditions.flatMap(({ segments }) => segments.map((segment) => segment.url)) };
}
