export interface Topology {
  sites: { id: string; networks?: string[] }[];
  links: { between: [string, string] }[];
}

/** Sites in a row, each linked to the next. */
export function chain(...sites: Topology['sites']): Topology {
  return { sites, links: linksAlong(sites.map(({ id }) => id)) };
}

/** A square grid of sites, named by row and column from `r0c0`. */
export function mesh(side: number): Topology {
  const steps = [...Array(side).keys()];
  const rows = steps.map((row) => steps.map((column) => `r${row}c${column}`));
  const columns = steps.map((column) => rows.map((row) => row[column]));
  return { sites: rows.flat().map((id) => ({ id })), links: [...rows, ...columns].flatMap(linksAlong) };
}

function linksAlong(ids: string[]): Topology['links'] {
  return ids.slice(1).map((id, at) => ({ between: [ids[at], id] }));
}
