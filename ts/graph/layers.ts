/** An edge between two indices. */
export type Link = [from: number, to: number];

/**
 * Sorts nodes into layers in near-linear time, each node level with what it needs.
 * `span` is the number of layers that the links cross in all.
 */
export function layersOf(count: number, links: Link[]): { layers: number[][]; span: number } {
  const needs = Array.from({ length: count }, (): number[] => []);
  const feeds = Array.from({ length: count }, (): number[] => []);
  for (const [from, to] of links) {
    needs[to].push(from);
    feeds[from].push(to);
  }
  const depths = depthsOf(needs, feeds);
  const sparse: number[][] = [];
  depths.forEach((depth, node) => (sparse[depth] ??= []).push(node));
  const layers = sparse.filter((layer) => layer.length > 0);
  sortLayers(layers, needs);
  return { layers, span: links.reduce((sum, [from, to]) => sum + Math.abs(depths[to] - depths[from]), 0) };
}

/** Longest paths from the sources. A cycle, as between recursive functions, is entered at its first node. */
function depthsOf(needs: number[][], feeds: number[][]): number[] {
  const depths = needs.map(() => 0);
  const unmet = needs.map((list) => list.length);
  const placed = needs.map(() => false);
  const sources = [...needs.keys()].filter((node) => unmet[node] === 0);
  for (const start of [...sources, ...needs.keys()]) {
    const ready = placed[start] ? [] : [start];
    for (const node of ready) {
      placed[node] = true;
      for (const next of feeds[node].filter((other) => !placed[other])) {
        depths[next] = Math.max(depths[next], depths[node] + 1);
        if (--unmet[next] === 0) ready.push(next);
      }
    }
  }
  // A function or a file goes beside its first user.
  for (const node of sources.filter((source) => feeds[source].length > 0)) {
    depths[node] = feeds[node].reduce((least, next) => Math.min(least, depths[next]), Infinity) - 1;
  }
  return depths;
}

/** One sweep of the barycentre rule. */
function sortLayers(layers: number[][], needs: number[][]): void {
  const heights = new Float64Array(needs.length);
  for (const layer of layers) {
    layer.forEach((node, row) => {
      const sum = needs[node].reduce((total, need) => total + heights[need], 0);
      heights[node] = needs[node].length > 0 ? sum / needs[node].length : row / layer.length;
    });
    layer.sort((a, b) => heights[a] - heights[b]);
    layer.forEach((node, row) => (heights[node] = row / layer.length));
  }
}
