// A fragment is a slice that may start at any byte of its object. Its index lies far past any ordinary one, and holds
// that position and a tag of the feature that cut it. So it shares the object's head, purges and owner, and the file
// names alone restore it.

const FIRST = 2 ** 29;
const TAGS = 8;

/** `tag` is from 0 to 7. */
export const fragmentIndex = (start: number, tag: number): number => FIRST + TAGS * start + tag;

export const isFragment = (index: number): boolean => index >= FIRST;
export const startOfFragment = (index: number): number => Math.floor((index - FIRST) / TAGS);
export const tagOfFragment = (index: number): number => index % TAGS;
