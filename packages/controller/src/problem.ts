import { CodedError } from '@colorcdn/core';

/** A refusal of an API call. The message becomes the `detail` of an RFC 9457 answer. */
export class Problem extends CodedError {}
