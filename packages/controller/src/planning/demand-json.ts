// The demand as a stored document's body. Parsed or serialized in one piece it would take several times its own
// memory, so both go a stretch of its contents at a time.
import { Demand } from '@colorcdn/core';
import { z } from 'zod';
import { decodeJson } from '../documents/json.ts';

const STRETCH_BYTES = 32 * 2 ** 10;
/** Redis takes no longer value. Only the part in use is resident. */
const MAX_BODY_BYTES = 512 * 2 ** 20;
const [OPENING, CLOSING] = ['"contents":[', ']}'];
const SOURCE = 'the stored demand';

export function encodeDemand(demand: Demand): Uint8Array {
  const bytes = new ArrayBuffer(0, { maxByteLength: MAX_BODY_BYTES });
  let text = '';
  function flush(): void {
    const start = bytes.byteLength;
    bytes.resize(start + Buffer.byteLength(text));
    Buffer.from(bytes, start).write(text);
    text = '';
  }
  for (const part of demand.jsonParts()) {
    text += part;
    if (text.length >= STRETCH_BYTES) flush();
  }
  flush();
  return new Uint8Array(bytes, 0, bytes.byteLength);
}

/** JSON that is laid out otherwise, or is damaged, is read whole, which also names the fault. */
export function decodeDemand(body: Uint8Array): Demand {
  try {
    return decodeInStretches(Buffer.from(body.buffer, body.byteOffset, body.byteLength));
  } catch {
    return Demand.fromJSON(decodeJson(body, z.unknown(), SOURCE));
  }
}

function decodeInStretches(json: Buffer): Demand {
  const [start, end] = [json.indexOf(OPENING) + OPENING.length, json.length - CLOSING.length];
  const outline = Buffer.concat([json.subarray(0, start), json.subarray(end)]);
  const demand = Demand.fromJSON(decodeJson(outline, z.unknown(), SOURCE));
  for (let at = start; at < end; ) {
    // No name can hold the first of these unescaped, and the second ends that content's entry.
    const counts = json.indexOf('{"requests":', at + STRETCH_BYTES);
    const cut = counts < 0 ? -1 : json.indexOf('}],', counts);
    const stop = cut < 0 ? end : cut + '}]'.length;
    const stretch = Buffer.concat([Buffer.from('['), json.subarray(at, stop), Buffer.from(']')]);
    demand.restore(decodeJson(stretch, z.unknown(), SOURCE));
    at = stop + ','.length;
  }
  return demand;
}
