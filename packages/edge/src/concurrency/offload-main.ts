// The thread of offload.ts.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { offerCalls } from './thread.ts';

/** Each step leaves copies of the body behind, which V8 would let pile up to hundreds of megabytes. */
const COLLECT_FROM_BYTES = 2 * 2 ** 20;

setFlagsFromString('--expose-gc');
const collectGarbage: () => void = runInNewContext('gc');

async function run(body: Uint8Array, steps: { module: string; name: string; options: unknown }[]) {
  const tidy = body.length >= COLLECT_FROM_BYTES ? collectGarbage : () => {};
  let result: unknown = Buffer.from(body.buffer, body.byteOffset, body.length);
  try {
    for (const { module, name, options } of steps) {
      result = (await import(module))[name](result, options);
      tidy();
    }
    return result;
  } finally {
    setImmediate(tidy);
  }
}

export type OffloadCalls = { run: typeof run };

offerCalls({ run });
