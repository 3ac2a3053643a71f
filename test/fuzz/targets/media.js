// The bodies that an edge looks into.
import assert from 'node:assert';
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import { cutIntoLayers, MAX_PLAYLIST_BYTES, readPlaylist, scanEnds } from '@colorcdn/core';
import { HttpError } from '../../../packages/edge/dist/http/errors.js';
import { classifyPlaylist } from '../../../packages/edge/dist/media/classify-playlist.js';
import { decompress } from '../../../packages/edge/dist/media/edit-playlist.js';
import { editReferences, isHls } from '../../../packages/edge/dist/media/references.js';
import { numbered, repeated } from '../mutate.js';
import { HOST, isInputError, KIB, latin1, MIB } from './common.js';
import { ofFeature } from './features.js';

const { readPage } = await ofFeature('prefetch', 'page');
const { steerDash } = await ofFeature('steering', 'dash');
const { steerHls } = await ofFeature('steering', 'hls');

const M3U = '#EXTM3U\n';
const HLS = [
  `${M3U}#EXT-X-TARGETDURATION:4\n#EXT-X-DEFINE:NAME="v",VALUE="hd"\n#EXT-X-MAP:URI="i.mp4",BYTERANGE="9@0"
#EXT-X-PART-INF:PART-TARGET=0.5\n#EXTINF:4.0,\n#EXT-X-BYTERANGE:100@9\n{$v}/1.ts\n#EXT-X-GAP\n/2.ts\n`,
  `${M3U}#EXT-X-DEFINE:QUERYPARAM="q"\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",URI="a.m3u8"\r
#EXT-X-STREAM-INF:BANDWIDTH=1,AUDIO="a"\n\n# a\nv.m3u8?{$q}\n#EXT-X-I-FRAME-STREAM-INF:URI="//${HOST}/i.m3u8"\n`,
];
const DASH = [
  `<?xml version="1.0"?><!-- a --><MPD xmlns="urn:mpeg:dash:schema:mpd:2011" mediaPresentationDuration="PT20S">
<BaseURL>a/</BaseURL><Period start="PT0S"><AdaptationSet>
<SegmentTemplate timescale="10" initialization="$RepresentationID$.mp4" media="$Number%03d$-$Time$.m4s" endNumber="9">
<SegmentTimeline><S t="0" d="40" r="2"/><S d="20" r="-1"/></SegmentTimeline></SegmentTemplate>
<Representation id="v" bandwidth="1"/></AdaptationSet></Period></MPD>`,
  `<MPD type="dynamic" availabilityStartTime="1970-01-01T00:00:00" minimumUpdatePeriod="PT2S"><Period><AdaptationSet>
<Representation id="v"><SegmentTemplate duration="2" startNumber="1" media="/$Number$.m4s"/></Representation>
<Representation id="a"><BaseURL><![CDATA[a.mp4]]></BaseURL><SegmentList><Initialization range="0-9"/>
<SegmentURL media="a&amp;b" mediaRange="10-"/></SegmentList></Representation></AdaptationSet></Period></MPD>`,
];

const [OPEN, CLOSE] = ['<MPD type="static"><Period><AdaptationSet>', '</AdaptationSet></Period></MPD>'];
/** What is put in front of `inner` is inherited by a thousand representations at the limit. */
const inherited = (before, unit, after) => (size) =>
  repeated(OPEN + before, unit, after + '<Representation/>'.repeat(size / 8400) + CLOSE)(size);
const TEMPLATE = '<SegmentTemplate media="$Time$"><SegmentTimeline>';
const END_TEMPLATE = '</SegmentTimeline></SegmentTemplate>';

const playlist = {
  limit: MAX_PLAYLIST_BYTES,
  refusal: isInputError,
  read({ bytes }) {
    const { renditions } = readPlaylist(bytes, `http://${HOST}/a/index?q=1`, 20_000);
    for (const { range } of renditions.flatMap(({ segments }) => segments))
      assert(!(range?.end < range?.start));
    return true;
  },
};

const pathway = (id) => ({ id, url: `http://${id}.example.net` });
const PATHWAYS = {
  steeringUrl: 'http://r/',
  own: pathway('a'),
  spares: [pathway('b'), pathway('c')],
  query: '',
};
const isBadGateway = (error) => error instanceof HttpError && error.status === 502;

const segment = (code, body) => `\xff${code}\0${String.fromCharCode(body.length + 2)}${body}`;
const FRAME = `\xff\xd8${segment('\xe0', 'JFIF')}${segment('\xc2', '\x08\0\x08\0\x08\x01\x01\x11\0')}`;
const SCAN = segment('\xda', '\x01\x01\0\0\0\0');

const unpacking = (encoding, pack) => ({
  samples: [latin1(pack(HLS[0]))],
  refusal: isBadGateway,
  read: ({ bytes }) => decompress(bytes, encoding),
  excess: { 'a bomb': () => latin1(pack(Buffer.alloc(256 * MIB))) },
});

export const media = {
  hls: {
    ...playlist,
    samples: HLS,
    shapes: {
      'blank lines': repeated(M3U, '\n'),
      segments: repeated(M3U, (at) => `#EXTINF:4.000000,\nfilm/segment-${at}.ts\n`),
      'one variant by a long variable': repeated(
        `${M3U}#EXT-X-DEFINE:NAME="a",VALUE="${'./'.repeat(8000)}"\n`,
        '#EXT-X-STREAM-INF\n{$a}\n',
      ),
      'legacy words': repeated(`${M3U}#`, '\xe9 '),
      definitions: repeated(M3U, '#EXT-X-DEFINE:QUERYPARAM="q"\n'),
    },
    excess: {
      'a long file': () => repeated(M3U, '\n')(MAX_PLAYLIST_BYTES + 1),
      'too many segments': () => repeated(M3U, 'a\n')(MAX_PLAYLIST_BYTES),
    },
  },

  dash: {
    ...playlist,
    samples: DASH,
    shapes: {
      'a long timeline': repeated(
        OPEN + TEMPLATE,
        `<S t="1000000000000" d="96000"/>\n${' '.repeat(10)}`,
        `${END_TEMPLATE}<Representation/>${CLOSE}`,
      ),
      'inherited elements': inherited('', `<a/>${' '.repeat(40)}`, ''),
      'inherited empty runs': inherited(
        TEMPLATE,
        `<S t="0" d="1" r="-1"/>${' '.repeat(20)}`,
        `<S t="0" d="1"/>${END_TEMPLATE}`,
      ),
      'an inherited BaseURL': inherited('<BaseURL>', './', '</BaseURL>'),
      'an inherited number': inherited('<SegmentTemplate media="a" timescale="', ' ', '1"/>'),
    },
    excess: {
      'a huge repeat': () =>
        `${OPEN}${TEMPLATE}<S d="1" r="${'9'.repeat(20)}"/>${END_TEMPLATE}<Representation/>${CLOSE}`,
      'a template that expands to nothing': () =>
        `${OPEN}${TEMPLATE.replace('$Time$', '$RepresentationID$'.repeat(110))}<S d="1" r="999999"/>${END_TEMPLATE}<Representation id=""/>${CLOSE}`,
      'too many elements': () => repeated(OPEN, '<a/>', CLOSE)(MAX_PLAYLIST_BYTES),
      'too many attributes': () => repeated('<MPD', (at) => ` a${at}=""`, '/>')(MAX_PLAYLIST_BYTES),
      'nested namespaces': () => repeated(OPEN, '<a xmlns:b="c">')(MIB),
      entities: () =>
        `<!DOCTYPE a [${numbered(30, (at) => `<!ENTITY e${at + 1} "&e${at};&e${at};">`)}]><MPD>&e30;</MPD>`,
    },
  },

  'playlist-lifetime': {
    limit: 4 * MIB,
    samples: [...HLS, ...DASH],
    read({ bytes }) {
      const { segmentMs = 1 } = classifyPlaylist(bytes, false);
      assert(segmentMs > 0 && segmentMs < Infinity);
      return true;
    },
    shapes: {
      runs: repeated('<MPD type="dynamic">', '<S d="1"/>'),
      templates: repeated('<MPD type="dynamic">', '<SegmentList/>'),
      'legacy words': repeated(`${M3U}#`, '\xe9 '),
      'open comments': repeated('', '<!--'),
      durations: repeated(M3U, (at) => `#EXTINF:${at % 977}\n`),
    },
  },

  'playlist-edit': {
    limit: 16 * MIB,
    samples: [...HLS, ...DASH],
    refusal: isBadGateway,
    read({ text }) {
      const same = editReferences(text, (reference) => reference);
      assert(same === text, 'an edit that changes no reference changed the playlist');
      const path = `/${'a'.repeat(2 * KIB)}/index`;
      return (isHls(text) ? steerHls : steerDash)?.(text, { ...PATHWAYS, path }) ?? same;
    },
    shapes: {
      'blank lines after a variant': (size) => repeated(`${M3U}#EXT-X-STREAM-INF:`, '\n')(size / 16),
      'one long tag': repeated(`${M3U}#EXT-X-MEDIA:`, ', '),
      'inherited templates': (size) =>
        repeated(OPEN, '<SegmentTemplate media="/a"/><Representation/>', CLOSE)(size / 2),
      'a BaseURL of entities': (size) => repeated('<MPD><BaseURL>', '&#47;', '</BaseURL></MPD>')(size / 16),
      'one long root': repeated('<MPD ', 'a', '><Period/></MPD>'),
    },
    excess: {
      'too many references': () => repeated(M3U, '/\n')(16 * MIB),
      'variables that double': () =>
        `${M3U}#EXT-X-DEFINE:NAME="v0",VALUE="a"\n${Array.from({ length: 40 }, (_, at) => `#EXT-X-DEFINE:NAME="v${at + 1}",VALUE="{$v${at}}{$v${at}}"\n`).join('')}`,
      'nested periods': () => repeated('<MPD>', '<Period>')(MIB),
      'references that grow too much': () => repeated(M3U, '#EXT-X-STREAM-INF:\na\n')(MIB),
    },
  },

  gzip: unpacking('gzip', (bytes) => gzipSync(bytes, { level: 1 })),
  brotli: unpacking('br', (bytes) =>
    brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } }),
  ),

  html: {
    needs: readPage,
    limit: MIB,
    samples: [
      `<!doctype html><base href="/b/"><link rel="icon" href=i.png><p><a href='a?b=1&amp;c#d'>a</a><svg><a/></svg>
<img src="//${HOST}/i.jpg"><script src="s.js">"<a>"</script><!-- a --><a rel=nofollow href="http://b/">`,
    ],
    read({ bytes }) {
      const { links, embeds } = readPage(bytes, { service: 'vod', target: '/', host: HOST, hosts: [HOST] });
      assert([...links, ...embeds].every((target) => /^\/[!-~]*$/.test(target)));
      return links.length > 0;
    },
    shapes: {
      nesting: repeated('', '<b>'),
      'stray end tags': repeated('<b>'.repeat(500), '</i>'),
      'unclosed svg': repeated('', '<p><svg></p>'),
      'a long base': (size) => repeated(`<base href="/${'a'.repeat(size / 2)}">`, '<a href=b></a>')(size),
      attributes: repeated('<a', (at) => ` a${at}`, '>'),
    },
  },

  jpeg: {
    limit: 16 * MIB,
    samples: [
      `${FRAME}${SCAN}a\xff\0b\xff\xd0c${segment('\xc4', 'a')}${segment('\xda', '\x01\x01\0\x01\x3f\0')}d\xff\xd9`,
    ],
    read({ bytes }) {
      const ends = scanEnds(bytes);
      if (!ends) return false;
      const layers = cutIntoLayers(ends, bytes.length);
      assert(layers.every(({ start, end }, at) => start === (layers[at - 1]?.end ?? 0) && end > start));
      return assert.equal(layers.at(-1).end, bytes.length) ?? true;
    },
    shapes: { padding: repeated(FRAME + SCAN, '\xff', '\xd9') },
    excess: { 'too many scans': () => repeated(FRAME, SCAN, '\xff\xd9')(16 * MIB) },
  },
};
