// Every parser, by name. Inputs are Latin-1 text, one character for each byte. A target has:
//
// read      Takes `{ bytes, text, path }` and asserts what must hold of the result. A falsy result is a refusal.
// samples   Valid inputs.
// refusal   Tells the errors that it may throw. Without it, none.
// file      The name of the file in which it needs the input.
// limit     The most bytes that reach it.
// shapes    The worst inputs of a given size, which are run at the limit and at an eighth of it.
// excess    Inputs past one of its limits.
// needs     What it takes from a feature of the edge. It is left out if that feature has been removed.
import { documents } from './documents.js';
import { handshakes } from './handshakes.js';
import { media } from './media.js';
import { rules } from './rules.js';
import { services } from './services.js';
import { stored } from './stored.js';
import { uriSigning } from './uri-signing.js';
import { userFiles } from './user-files.js';
import { wire } from './wire.js';

export const TARGETS = Object.fromEntries(
  Object.entries({
    ...wire,
    ...handshakes,
    ...rules,
    ...services,
    ...uriSigning,
    ...media,
    ...documents,
    ...stored,
    ...userFiles,
  }).filter(([, target]) => !('needs' in target) || target.needs),
);
