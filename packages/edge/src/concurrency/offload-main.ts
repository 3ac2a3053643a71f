// The thread of offload.ts.
import { offerCalls } from './thread.ts';

async function run(body: Uint8Array, steps: { module: string; name: string; options: unknown }[]) {
  let result: unknown = Buffer.from(body.buffer, body.byteOffset, body.length);
  for (const { module, name, options } of steps) result = (await import(module))[name](result, options);
  return result;
}

export type OffloadCalls = { run: typeof run };

offerCalls({ run });
