/**
 * Options for an LRUCache of at most `count` entries, which grows as it fills. With `max`, the library allocates every
 * slot at once, and each new isolate would wait for that.
 */
export function entryLimit(count: number): { maxSize: number; sizeCalculation: () => number } {
  return { maxSize: count, sizeCalculation: () => 1 };
}
