// The servers behind one name may each have their own validators for the same bytes. Only equal validators prove
// that two parts belong together, so the edge asks until it is the turn of the server that it began with.

import { parseContentRange } from '../http/ranges.ts';
import { versionOf } from '../http/validators.ts';
import type { UpstreamResponse } from '../upstream/response.ts';

/** This many answers that all agree, or all differ, show that asking again is of no use. */
const TELLING_ANSWERS = 5;
const MAX_ASKS = 12;

export interface VersionedResponse {
  /** The last one, which is of another version if the wanted one did not come. */
  response: UpstreamResponse;
  /** The origin's validators change so often that only a single response can bring the object. */
  isErratic: boolean;
}

/** Only the edge next to the origin asks again, and not once the length shows that the object has changed. */
export async function fetchVersion(
  ask: () => Promise<UpstreamResponse>,
  wanted: { version?: string | undefined; length?: number | undefined },
): Promise<VersionedResponse> {
  const others = new Set<string | undefined>();
  for (let asks = 1; ; asks++) {
    const response = await ask();
    const hasBytes = response.status === 200 || response.status === 206;
    if (!wanted.version || response.peer || !hasBytes) return { response, isErratic: false };
    const [version, length] = [versionIn(response), wholeLengthOf(response)];
    if (version === wanted.version || length !== (wanted.length ?? length))
      return { response, isErratic: false };
    others.add(version);
    const isTelling = asks === TELLING_ANSWERS && (others.size === 1 || others.size === asks);
    if (isTelling || asks === MAX_ASKS) return { response, isErratic: others.size > 1 };
    response.close();
  }
}

export function versionIn(response: UpstreamResponse): string | undefined {
  return response.note ? response.note.object?.version : versionOf(response.headers, wholeLengthOf(response));
}

export function wholeLengthOf({ status, headers, length }: UpstreamResponse): number | undefined {
  return status === 206 ? parseContentRange(headers['content-range'])?.length : length;
}
