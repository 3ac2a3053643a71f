import { CodePage } from '../input/code-page.ts';
import { InputError } from '../input/errors.ts';
import { decodeText } from '../input/text.ts';
import { listDash } from './dash.ts';
import { listHls } from './hls.ts';
import { at, Listing, MAX_PLAYLIST_BYTES, type Playlist, type Variables } from './listing.ts';

/**
 * What the HLS or DASH playlist at `url` names, as absolute URLs of any host. Throws an InputError if it is unsound.
 * A live MPD whose segments go by the clock can only be read with `now`, in Unix milliseconds.
 * An HLS media playlist that imports variables can only be read with `imports`, the `variables` of its master.
 */
export function readPlaylist(bytes: Uint8Array, url: string, now?: number, imports?: Variables): Playlist {
  const source = new URL(url).pathname;
  if (bytes.length > MAX_PLAYLIST_BYTES) throw new InputError(`${source}: over ${MAX_PLAYLIST_BYTES} bytes`);
  const text = decodeText(bytes, source, new CodePage());
  const start = text.trimStart();
  const listing = new Listing();
  at(source, () => {
    if (start.startsWith('#EXTM3U')) listHls(text, url, listing, imports);
    else if (start.startsWith('<')) listDash(start, url, listing, now);
    else throw new InputError('neither an HLS playlist nor a DASH manifest');
  });
  return {
    variants: [...listing.variants],
    renditions: listing.renditions,
    followsClock: listing.followsClock,
    ...(listing.variants.size > 0 && listing.variables.size > 0 && { variables: listing.variables }),
  };
}
