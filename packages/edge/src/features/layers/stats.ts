/** What the layered cache has done, and has learned of the origins. */
export class LayerStats {
  readonly degraded = { 'save-data': 0, 'origin-down': 0 };
  reusedBytes = 0;
  /** By service, for those whose origin has lately timed out. */
  readonly silentUntil = new Map<string, number>();
}
