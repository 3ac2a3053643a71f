// The large bodies of the documents in a message move between threads. Cloning would hold each three times over.

/** Smaller bytes are cloned. They may lie in a pool with others. */
const MIN_MOVED_BYTES = 2 ** 20;

const isLarge = (value: unknown): value is Uint8Array =>
  value instanceof Uint8Array && value.length >= MIN_MOVED_BYTES;

const isRecord = (value: unknown): value is object => value?.constructor === Object;

/** The message's transfer list. */
export function bodiesIn(message: unknown): ArrayBuffer[] {
  if (isLarge(message)) return [message.buffer as ArrayBuffer];
  return isRecord(message) ? [...new Set(Object.values(message).flatMap(bodiesIn))] : [];
}

/** For a sender that keeps its documents. */
export function withCopiedBodies(message: unknown): unknown {
  if (isLarge(message)) return new Uint8Array(message);
  if (!isRecord(message)) return message;
  return Object.fromEntries(Object.entries(message).map(([key, value]) => [key, withCopiedBodies(value)]));
}
