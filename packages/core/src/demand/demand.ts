/** The decayed counts of one content. Its popularity is its bytes over its size. */
export interface ContentDemand {
  content: string;
  /** The distinct bytes that viewers fetch. */
  size: number;
  requests: number;
  bytesByNode: Record<string, number>;
}
