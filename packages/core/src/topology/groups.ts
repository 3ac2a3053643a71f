/** The sets of sites that links join, whichever way they point. */
export function connectedGroups(
  sites: readonly string[],
  links: readonly { between: readonly [string, string] }[],
): string[][] {
  const groups = new Map(sites.map((id) => [id, [id]]));
  for (const { between } of links) {
    const [small = [], large = []] = between.map((id) => groups.get(id) ?? []).sort(bySize);
    if (small === large) continue;
    large.push(...small);
    for (const id of small) groups.set(id, large);
  }
  return [...new Set(groups.values())];
}

const bySize = (a: string[], b: string[]): number => a.length - b.length;
