import { z } from 'zod';

/** `index` is a playlist of playlists. A finished playlist counts as `media`: it no longer changes. */
export const kindSchema = z.enum(['live', 'index', 'media', 'other']);
export type ObjectKind = z.output<typeof kindSchema>;

/** What a response is to a player, which decides how long it is kept. */
export type MediaInfo = { kind: 'live'; segmentMs: number } | { kind: Exclude<ObjectKind, 'live'> };
