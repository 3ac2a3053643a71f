// Finds the URLs in a playlist, and leaves every other byte as it is.

type Edit = (reference: string) => string;

const HLS_URI_LINE = /^([ \t]*)([^#\s].*)$/gm;
const HLS_TAG_LINE = /^[ \t]*#EXT-X-.*$/gm;
const HLS_URI_ATTRIBUTE = /([:,] *(?:[A-Z-]+-)?(?:URI|ASSET-LIST)=")([^"]*)/g;
const DASH_ELEMENT =
  /(<(?:\w+:)?(?:BaseURL|Location|PatchLocation)(?:\s[^<>]*)?>\s*(?:<!\[CDATA\[)?)([^<]*)/g;
const DASH_ATTRIBUTE =
  /(\s(?:media|initialization|index|bitstreamSwitching|sourceURL|xlink:href)\s*=\s*["'])([^"'<]*)/g;

export function editReferences(playlist: string, edit: Edit): string {
  const replacer = (_: string, before: string, reference: string) => before + edit(reference);
  if (playlist.slice(0, 64).includes('#EXTM3U')) {
    return playlist
      .replace(HLS_URI_LINE, replacer)
      .replace(HLS_TAG_LINE, (line) => line.replace(HLS_URI_ATTRIBUTE, replacer));
  }
  return playlist.replace(DASH_ELEMENT, replacer).replace(DASH_ATTRIBUTE, replacer);
}
