import { spanOf, type Binary, type Span } from "./binary.ts";

/** Bytes that several views cover, stored once so that a write through one view still shows in the others. */
export interface Region extends Span {
  /** Zero bytes stored in front, which keep every view aligned. */
  padding: number;
}

/**
 * The region of each view that overlaps another. Views that merely share a buffer are independent values: Node cuts
 * small Buffers from one pool, and where they land must not change a hash.
 */
export function findOverlaps(binaries: Binary[]): Map<Binary, Region> {
  const byBuffer = new Map<ArrayBufferLike, Binary[]>();
  for (const binary of binaries) {
    const { buffer, size } = spanOf(binary);
    if (size === 0) continue;
    const group = byBuffer.get(buffer);
    if (group) group.push(binary);
    else byBuffer.set(buffer, [binary]);
  }
  const regions = new Map<Binary, Region>();
  for (const group of byBuffer.values()) {
    if (group.length < 2) continue;
    for (const cluster of clustersOf(group)) {
      if (cluster.length < 2) continue;
      const region = regionOf(cluster);
      for (const binary of cluster) regions.set(binary, region);
    }
  }
  return regions;
}

function clustersOf(group: Binary[]): Binary[][] {
  const clusters: Binary[][] = [];
  let end = 0;
  for (const binary of group.toSorted((a, b) => spanOf(a).start - spanOf(b).start)) {
    const { start, size } = spanOf(binary);
    if (start >= end) clusters.push([]);
    clusters.at(-1)!.push(binary);
    end = Math.max(end, start + size);
  }
  return clusters;
}

function regionOf(cluster: Binary[]): Region {
  const { buffer, start } = spanOf(cluster[0]);
  let end = 0;
  let alignment = 1;
  for (const binary of cluster) {
    end = Math.max(end, spanOf(binary).start + binary.byteLength);
    alignment = Math.max(alignment, (binary as { BYTES_PER_ELEMENT?: number }).BYTES_PER_ELEMENT ?? 1);
  }
  return { buffer, start, size: end - start, padding: start % alignment };
}
