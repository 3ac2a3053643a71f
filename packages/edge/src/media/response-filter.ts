import type { Step } from '../concurrency/offload.ts';
import type { Draft, HoleValues, Pieces } from './template.ts';

export const MAX_HELD_BYTES = 16 * 2 ** 20;

/** What the steps of an edit have left. */
interface EditResult {
  notes: readonly string[];
  /** The steps were run for another viewer. */
  isReused: boolean;
}

export interface BodyEdit {
  /** Each takes a Draft. They run once for all viewers with the same body and the same options. */
  steps: Step<Draft>[];
  /** The Content-Encoding to undo before the steps. */
  encoding?: string | undefined;
  /** The viewer's, with its "?", if the steps read HLS variables. */
  query?: string | undefined;
  values?: HoleValues;
  /** Runs for each viewer before the head is sent. It may change the fields, and return another body. */
  finish?(body: Pieces, result: EditResult): Pieces;
}

/** Changes a response for one viewer, on its way out. */
export interface ResponseFilter {
  /**
   * Changes `fields` in place. If it returns an edit, the viewer gets a 200 with what that makes of the body.
   * `isHeld` says that an earlier filter has returned one.
   */
  edit(status: number, fields: string[], isHeld?: boolean): BodyEdit | undefined;
  /**
   * Whether `edit` leaves the body of an object with these fields alone, and does the same to the head of all its hits.
   * That is then done only once. A filter that some of an object's requests lack must not have it.
   */
  readonly isAlike?: ((fields: string[]) => boolean) | undefined;
}

/** Runs `second` on what `first` has made of the response. */
export function chainFilters(first: ResponseFilter, second: ResponseFilter): ResponseFilter {
  return {
    isAlike:
      first.isAlike &&
      second.isAlike &&
      ((fields) => [first, second].every((each) => each.isAlike?.(fields))),
    edit(status, fields, isHeld) {
      const before = first.edit(status, fields, isHeld);
      const after = second.edit(before ? 200 : status, fields, isHeld || before !== undefined);
      return before && after ? chainEdits(before, after) : (before ?? after);
    },
  };
}

function chainEdits(first: BodyEdit, second: BodyEdit): BodyEdit {
  return {
    steps: [...first.steps, ...second.steps],
    encoding: first.encoding,
    query: first.query ?? second.query,
    values: { ...first.values, ...second.values },
    finish(body, result) {
      const between = first.finish?.(body, result) ?? body;
      return second.finish?.(between, result) ?? between;
    },
  };
}
