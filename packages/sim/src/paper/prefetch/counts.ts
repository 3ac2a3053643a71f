/** In objects, which are all of one size. */
export interface PrefetchCounts {
  requests: number;
  /** The requests whose object a prefetch had brought whole. */
  hits: number;
  /** From upstream, for requests and prefetches. */
  fetches: number;
}
