// A cursor holds the sort key of the last item given out, so items that come or go meanwhile shift no page.
import { z } from 'zod';

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 1000;
const MAX_CURSOR_LENGTH = 8192;
const LIMIT_RULE = `must be a whole number from 1 to ${MAX_LIMIT}`;

const sortKeySchema = z.array(z.union([z.number(), z.string()]));

/** Compared part by part, in rising order. Negate a number to have the largest first. */
type SortKey = z.output<typeof sortKeySchema>;

export const limitSchema = z.coerce
  .number(LIMIT_RULE)
  .int(LIMIT_RULE)
  .min(1, LIMIT_RULE)
  .max(MAX_LIMIT, LIMIT_RULE);

/** The query of a list. Extend it with the list's filters. */
export const pageQuery = z.strictObject({
  limit: limitSchema.default(DEFAULT_LIMIT).meta({ description: 'How many items a page has at most' }),
  after: z
    .string()
    .max(MAX_CURSOR_LENGTH)
    .refine((cursor) => readCursor(cursor), 'must be the "next" of an earlier page')
    .optional()
    .meta({ description: 'The "next" of the page before' }),
});

/** The `next` of a list's reply. */
export const nextSchema = z
  .string()
  .nullable()
  .meta({ description: 'The "after" for the next page; null on the last' });

/** Sorts by `keyOf`, which must differ for each item, and cuts out the page that was asked for. */
export function pageOf<Item>(
  all: readonly Item[],
  { limit = all.length, after }: { limit?: number; after?: string },
  keyOf: (item: Item, index: number) => SortKey,
): { items: Item[]; next: string | null } {
  const start = after === undefined ? undefined : readCursor(after);
  const rest = all
    .map((item, index) => ({ item, key: keyOf(item, index) }))
    .filter(({ key }) => !start || compare(key, start) > 0)
    .sort((a, b) => compare(a.key, b.key));
  const last = rest.length > limit ? rest[limit - 1] : undefined;
  return {
    items: rest.slice(0, limit).map(({ item }) => item),
    next: last ? Buffer.from(JSON.stringify(last.key)).toString('base64url') : null,
  };
}

function readCursor(cursor: string): SortKey | undefined {
  try {
    return sortKeySchema.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()));
  } catch {
    return undefined;
  }
}

function compare(a: SortKey, b: SortKey): number {
  const at = a.findIndex((part, index) => part !== b[index]);
  if (at < 0) return 0;
  return (a[at] ?? '') < (b[at] ?? '') ? -1 : 1;
}
