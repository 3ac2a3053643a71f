import { DEFINITION } from '../../media/hls-variables.ts';
import { editReferences, leadsElsewhere } from '../../media/references.ts';
import { type Pathway, type Pathways, urlOn, withoutClones } from './pathways.ts';

/** A variant's tag and, past any blank lines and comments, its URI. */
const VARIANT =
  /^(#EXT-X-STREAM-INF:.*)[\r\n](?:[ \t]*(?:#(?!EXT-X-STREAM-INF).*)?[\r\n])*[ \t]*([^#\s].*)/gm;
const I_FRAME_VARIANT = /^#EXT-X-I-FRAME-STREAM-INF:.*/gm;
/** Closed captions lie within the video, so all pathways share their group. */
const RENDITION = /^#EXT-X-MEDIA:(?!.*\bTYPE=CLOSED-CAPTIONS).*/gm;
/** Its media lies within the variant. hls.js fails in the midst of a clone when it meets one. */
const WITHOUT_URI = /^#EXT-X-MEDIA:(?!.*\bURI=)/m;
const VARIANT_TAG = /^#EXT-X-(?:I-FRAME-)?STREAM-INF:/gm;
const GROUP = /([:,] *(?:GROUP-ID|AUDIO|VIDEO|SUBTITLES)="[^"]*)"/g;
const STEERED_ALREADY = /^#EXT-X-CONTENT-STEERING|[:,] *PATHWAY-ID=/m;
/** No real master playlist comes near it. */
const MAX_STEERED_BYTES = 2 ** 20;

export const isMaster = (playlist: string): boolean => /^#EXT-X-STREAM-INF:/m.test(playlist);

/** Puts a master playlist's variants on this edge's pathway, and copies them and their renditions for each spare. */
export function steerHls(playlist: string, { steeringUrl, own, spares, path, query }: Pathways): string {
  if (playlist.length > MAX_STEERED_BYTES) return playlist;
  const variants = [...playlist.matchAll(VARIANT)].map(([, tag, uri = '']) => ({ tag, uri }));
  if (STEERED_ALREADY.test(playlist) || variants.every(({ uri }) => leadsElsewhere(uri))) return playlist;
  const entries = [
    ...(playlist.match(RENDITION) ?? []),
    ...variants.map(({ tag, uri }) => `${tag}\n${uri}`),
    ...(playlist.match(I_FRAME_VARIANT) ?? []),
  ].join('\n');
  const header = ['#EXTM3U', ...(playlist.match(DEFINITION) ?? []), ''].join('\n');
  const address = { hosts: [], host: '', query };
  let isClonable = !WITHOUT_URI.test(entries);
  const copies = spares.map((spare) => {
    const move = (reference: string) => {
      isClonable &&= !leadsElsewhere(reference);
      return urlOn(spare, path, reference);
    };
    const moved = editReferences(header + entries, move, address);
    return onPathway(moved.slice(header.length), spare).replace(GROUP, `$1@${spare.id}"`);
  });
  const server = isClonable ? steeringUrl : withoutClones(steeringUrl);
  const tag = `#EXT-X-CONTENT-STEERING:SERVER-URI="${server}",PATHWAY-ID="${own.id}"`;
  return [onPathway(playlist, own).replace(/\r?\n$/, ''), tag, ...copies, ''].join('\n');
}

const onPathway = (text: string, { id }: Pathway): string =>
  text.replace(VARIANT_TAG, `$&PATHWAY-ID="${id}",`);
