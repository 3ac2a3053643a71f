// A playlist may spell a URL with HLS variables or XML entities. An edit sees what they stand for.

/** A stretch of a reference: how the playlist writes it, and how a player reads it. */
export interface Piece {
  written: string;
  read: string;
}

/** `escapes` has one group, around all that it matches. An escape without a meaning stands for itself. */
export function piecesOf(
  text: string,
  escapes: RegExp,
  meaningOf: (escaped: string) => string | undefined,
): Piece[] {
  return text
    .split(escapes)
    .map((written, at) => ({ written, read: at % 2 ? (meaningOf(written) ?? written) : written }));
}

export const textOf = (pieces: Piece[]): string => pieces.map(({ read }) => read).join('');

/**
 * Writes `edited`, which differs from the text of `pieces` at its start, and keeps their spelling after the change.
 * What comes before is written out, so that no variable decides which host gets what the edit added.
 */
export function respell(pieces: Piece[], edited: string): string {
  let [end, kept] = [edited.length, ''];
  for (const { written, read } of pieces.toReversed()) {
    if (!edited.endsWith(read, end)) break;
    end -= read.length;
    kept = written + kept;
  }
  return edited.slice(0, end) + kept;
}
